/* The entry of a module that setup.py has compiled twice. It starts the copy that can run here. */
#include <Python.h>
#include <stdlib.h>

#include "_processor.h"

PyObject *dfipm_init_plain(void);
PyObject *dfipm_init_avx2(void);

PyMODINIT_FUNC DFIPM_INIT(void) {
    int plain = dfipm_processor() == DFIPM_PLAIN || getenv("DFIPM_NO_AVX2");
    return plain ? dfipm_init_plain() : dfipm_init_avx2();
}

# This module is called from compiled code alone.

"""The supernodal LDLᵀ of the augmented system: its layout, its factor and its solves."""

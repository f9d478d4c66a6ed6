/* The MPS2 AN500, a Cortex-M7, has memory and a timer where the AN386 does. */

INCLUDE m4.ld

/* The same board, with a core that has no atomic instructions. */

INCLUDE rv32.ld

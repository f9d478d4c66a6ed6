/* Part of the MPS2 AN505's memory, at its secure addresses. */

MEMORY
{
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x38000000, LENGTH = 128K
}

STACK_BYTES = 16K;

INCLUDE sections.ld

/* Part of the MPS2 AN386's memory: as much as a common Cortex-M4F has. */

MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}

STACK_BYTES = 16K;

INCLUDE sections.ld

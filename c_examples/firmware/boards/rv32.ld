/* QEMU's virt board has only RAM; its first megabyte stands for flash. */

MEMORY
{
    FLASH (rx) : ORIGIN = 0x80000000, LENGTH = 1M
    RAM (rw) : ORIGIN = 0x80100000, LENGTH = 128K
}

STACK_BYTES = 16K;

INCLUDE sections.ld

/* The Integrator/CP has only RAM. The sizes leave room for a build that is not optimised. */

MEMORY
{
    FLASH (rx) : ORIGIN = 0x00010000, LENGTH = 8M
    RAM (rw) : ORIGIN = 0x01000000, LENGTH = 256K
}

STACK_BYTES = 128K;

INCLUDE sections.ld

/* QEMU's `virt` board with a 32-bit RISC-V core and no floating-point unit. */

#include "board.h"

/* The C library is built for an -march that does not name the control registers. */
#define WITH_CSR(code) ".option push\n.option arch, +zicsr\n" code "\n.option pop"

__attribute__((naked, section(".boot"))) void reset(void) {
    __asm__("la sp, stack_top\n"
            "j start");
}

__attribute__((aligned(4))) static void fault(void) {
    board_print("fault\n");
    board_exit(3);
}

void board_init(void) { __asm__ volatile(WITH_CSR("csrw mtvec, %0") : : "r"(fault)); }

uint64_t board_instructions(void) {
    uint32_t high, low, again;
    do
        __asm__ volatile(WITH_CSR("csrr %0, minstreth\ncsrr %1, minstret\ncsrr %2, minstreth")
                         : "=r"(high), "=r"(low), "=r"(again));
    while (high != again);
    return (uint64_t)high << 32 | low;
}

/* The debugger recognises these three instructions, uncompressed and within one page. */
void board_semihost(uintptr_t operation, const void *argument) {
    register uintptr_t a0 __asm__("a0") = operation;
    register const void *a1 __asm__("a1") = argument;
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli zero, zero, 0x1f\nebreak\nsrai zero, zero, 7\n"
                     ".option pop"
                     : "+r"(a0)
                     : "r"(a1)
                     : "memory");
}

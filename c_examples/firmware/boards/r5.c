/* A Cortex-R5F, which runs Arm and not Thumb instructions, in QEMU's Integrator/CP board. It counts
 * no instructions. */

#include "board.h"

/* CPACR and then FPEXC turn the floating-point unit on. */
__attribute__((naked, section(".boot"))) void reset(void) {
    __asm__("ldr sp, =stack_top\n"
            "mov r0, #0xF << 20\n"
            "mcr p15, 0, r0, c1, c0, 2\n"
            "isb\n"
            "mov r0, #1 << 30\n"
            "vmsr fpexc, r0\n"
            "b start");
}

void board_init(void) {}

uint64_t board_instructions(void) { return 0; }

void board_semihost(uintptr_t operation, const void *argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("svc 0x123456" : "+r"(r0) : "r"(r1) : "lr", "memory");
}

/* The vector table and semihosting of the Cortex-M boards. */

#include "board.h"

extern uint32_t stack_top[];

void reset(void);

void reset(void) {
#ifdef __ARM_FP
    /* CPACR: the floating-point unit is off after a reset. */
    *(volatile uint32_t *)0xE000ED88 |= UINT32_C(0xF) << 20;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
    start();
}

static void fault(void) {
    board_print("fault\n");
    board_exit(3);
}

/* No interrupt is ever enabled, so none adds to the measured stack. */
__attribute__((section(".boot"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};

void board_semihost(uintptr_t operation, const void *argument) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

/* Forecasts with the standalone forecaster that train.c wrote. No library is linked, so this also
 * runs on an Arduino Uno. */

#include "board.h"
#include "series.h" /* N_TIMES and `values`, which stand in for a sensor */

#include "pump.c"

enum { HORIZON = 3 };

static pump_state state;
static float ahead[HORIZON * pump_N_VARS];

int main(void) {
    pump_init(&state);
    for (size_t time = 0; time < N_TIMES; time++)
        if (pump_push(&state, &values[time * pump_N_VARS]) != pump_OK) print_count("refused", time);

    if (pump_forecast(&state, HORIZON, ahead) != pump_OK) return 1;
    print_values("forecast", ahead, HORIZON * pump_N_VARS);
    return 0;
}

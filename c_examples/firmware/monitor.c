/* Learns four sensors online, and raises an alarm when one strays from its forecast. Each pass of
 * the control loop takes one sample and does one iteration of the current refit. */

#include "board.h"
#include "nmfvar.h"

enum { SENSORS = 4, FACTORS = 2, LAGS = 2 };
enum { SAMPLES = 1500, REFIT_EVERY = 250, FAULT_EVERY = 400 };
#define ALARM_DEVIATIONS 6.0f

static unsigned char stream[NMFVAR_STREAM_BYTES_F32(SENSORS, FACTORS, LAGS)];

/* Uniform on [-0.5, 0.5). */
static float noise(void) {
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (float)(state >> 8) / 16777216 - 0.5f;
}

/* Stands for the hardware: two slow processes with two sensors each, and now and then a fault. */
static void read_sensors(uint32_t time, float *sample) {
    static float levels[] = {20, 50};
    levels[0] = 2 + 0.9f * levels[0] + noise();
    levels[1] = 10 + 0.8f * levels[1] + noise();
    for (int i = 0; i < SENSORS; i++) sample[i] = levels[i / 2] + 0.3f * noise();
    if (time % FAULT_EVERY == 0) {
        sample[2] += 5;
        print_count("fault", time);
    }
}

int main(void) {
    nmfvar_options options = nmfvar_default_options(FACTORS, LAGS);
    nmfvar_stream_options learning = nmfvar_default_stream_options();
    learning.forgetting = 0.999;
    require(nmfvar_stream_init_f32(stream, sizeof stream, SENSORS, &options, &learning));

    uint32_t refit_done = 1;
    for (uint32_t time = 1; time <= SAMPLES; time++) {
        float sample[SENSORS];
        read_sensors(time, sample);

        nmfvar_anomaly_f32 score;
        require(nmfvar_stream_score_f32(stream, sizeof stream, sample, SENSORS, &score));
        if (score.worst > ALARM_DEVIATIONS || score.worst < -ALARM_DEVIATIONS) {
            /* A faulty reading is neither learned nor used as a lag. */
            print_count("alarm", time);
            require(nmfvar_stream_mark_gap_f32(stream, sizeof stream));
        } else {
            probe_begin();
            require(nmfvar_stream_push_f32(stream, sizeof stream, sample, SENSORS, NULL));
            probe_end("push");
        }

        if (!refit_done || time % REFIT_EVERY == 0) {
            probe_begin();
            require(nmfvar_stream_refit_f32(stream, sizeof stream, 1, &refit_done, NULL));
            probe_end("refit_slice");
        }
    }

    float next[SENSORS];
    require(nmfvar_stream_predict_f32(stream, sizeof stream, 1, next, SENSORS));
    print_values("forecast", next, SENSORS);
    return 0;
}

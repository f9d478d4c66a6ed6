/* Streams. Their memory is private to a build, so each turn starts one afresh, and what is compared
 * is the file that it saves. */

#include "cases.h"

/* A stream holds (P * D)^2 values. */
enum { MAX_INPUTS = 500 };

static void start(const panel *p, workspace stream, double forgetting) {
    nmfvar_stream_options options = {.forgetting = forgetting, .allow_missing = 1};
    check(CALL(stream_init)(WORK(stream), p->P, &p->options, &options));
}

static void refit(workspace stream, uint32_t slice, nmfvar_report *report) {
    for (uint32_t done = 0; !done && !refusal;)
        check(CALL(stream_refit)(WORK(stream), slice, &done, report));
}

void REAL(compare_streams)(panel *p) {
    if (p->P * p->D > MAX_INPUTS) return;
    size_t P = p->P, T = p->T < 400 ? p->T : 400;
    size_t bytes = REAL_MACRO(NMFVAR_STREAM_SAVE_BYTES)(P, p->Q, p->D);
    if (begin(p, "stream push")) {
        const real_model *model = plain_model(p);
        workspace stream = WORKSPACE(stream_bytes, P, p->Q, p->D);
        double *scores = OUTPUT(double, T);
        uint8_t *file = OUTPUT(uint8_t, bytes);
        REAL(nmfvar_anomaly) score = {0};
        COMPARE {
            start(p, stream, 0.99);
            check(CALL(stream_set_model)(WORK(stream), model));
            for (size_t t = 0; t < T; t++) {
                check(CALL(stream_push)(WORK(stream), p->with_gaps.data + t * P, P, &score));
                scores[t] = score.overall;
            }
            check(CALL(stream_save)(WORK(stream), file, bytes));
        }
    }
    if (begin(p, "stream refit")) {
        workspace stream = WORKSPACE(stream_bytes, P, p->Q, p->D);
        real_series early = row_major(p->series.data, T - 10, P);
        real_series late = row_major(p->series.data + (T - 10) * P, 10, P);
        nmfvar_report *reports = RECORDS(nmfvar_report, 2);
        real *forecast = OUTPUT(real, HORIZON * P);
        uint8_t *file = OUTPUT(uint8_t, bytes);
        COMPARE {
            start(p, stream, 1);
            check(CALL(stream_push_series)(WORK(stream), &early, NULL, 0, NULL));
            refit(stream, 0, reports);
            check(CALL(stream_save)(WORK(stream), file, bytes));
            check(CALL(stream_load)(file, bytes, WORK(stream)));
            check(CALL(stream_push_series)(WORK(stream), &late, NULL, 0, NULL));
            refit(stream, 3, reports + 1);
            check(CALL(stream_predict)(WORK(stream), HORIZON, forecast, HORIZON * P));
        }
    }
}

/* The readers of saved models and streams. Each input is tried as it is, and again with its length
 * and checksum repaired, since otherwise few would get past those. Whatever loads must work. Built
 * in each precision, as "precision.h" describes. */

#include "arguments.h"

enum { LENGTH_AT = 8, OPENING_BYTES = 16, CHECKSUM_BYTES = 4 };

static void put_little_endian(uint8_t *out, uint64_t value, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) out[i] = (uint8_t)(value >> 8 * i);
}

static void repair(uint8_t *bytes, size_t size) {
    put_little_endian(bytes + LENGTH_AT, size, 8);
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size - CHECKSUM_BYTES; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    put_little_endian(bytes + size - CHECKSUM_BYTES, ~crc, CHECKSUM_BYTES);
}

static void use_model(const real_model *model) {
    size_t bytes = REAL(nmfvar_save_bytes)(model, NMFVAR_WIDTH_SAME);
    void *first = new_buffer(bytes), *second = new_buffer(bytes);
    real_model again;
    REQUIRE(CALL(save, model, NMFVAR_WIDTH_SAME, first, bytes));
    REQUIRE(CALL(load, first, bytes, OUT(bytes / sizeof(real), FINITE), &again));
    REQUIRE(CALL(save, &again, NMFVAR_WIDTH_SAME, second, bytes) && !memcmp(first, second, bytes));

    size_t len = 2 * model->n_vars, rows = model->lags + model->differences + 1;
    workspace work = work_of(REAL(nmfvar_forecast_work_bytes)(model, 2));
    REAL(nmfvar_context) context = {0};
    if (model->n_covariates > 0)
        context.covariates = context.future_covariates =
            series_of(rows, model->n_covariates, false);
    CALL(forecast, model, series_of(rows, model->n_vars, false), &context, 2, 0.9,
         output(len, FINITE), NULL, NULL, len, WORK(work), NULL);
}

static void use_automatic(const REAL(nmfvar_auto_model) * model) {
    size_t bytes = REAL(nmfvar_auto_save_bytes)(model, NMFVAR_WIDTH_SAME);
    CHECK(CALL(auto_save, model, NMFVAR_WIDTH_SAME, new_buffer(bytes), bytes));

    size_t len = 2 * model->n_vars, rows = 9;
    workspace work = work_of(REAL(nmfvar_auto_work_bytes)(model));
    const real_series *known =
        model->n_covariates > 0 ? series_of(rows + 2, model->n_covariates, false) : NULL;
    CALL(auto_forecast, model, series_of(rows, model->n_vars, true), known, 2, 0.9,
         output(len, FINITE), output(len, FINITE), output(len, FINITE), len, WORK(work), NULL);
}

static void use_stream(workspace stream, size_t n_vars) {
    size_t bytes = REAL(nmfvar_stream_save_bytes)(WORK(stream));
    CHECK(CALL(stream_save, WORK(stream), new_buffer(bytes), bytes));
    REAL(nmfvar_anomaly) score;
    if (CALL(stream_push, WORK(stream), any_values(n_vars, n_vars, 1, false), n_vars, &score))
        CHECK(isfinite(score.overall));
    CALL(stream_predict, WORK(stream), 1, OUT(n_vars, NON_NEGATIVE));
    CALL(stream_refit, WORK(stream), 40, NULL, any_report());
    CALL(stream_predict, WORK(stream), 1, OUT(n_vars, NON_NEGATIVE));
}

static void try_reading(const uint8_t *bytes, size_t size) {
    begin(bytes, 0); /* no choices: every other argument is valid */
    nmfvar_saved_info *info = RESULT(nmfvar_saved_info);
    bool sound = judge(nmfvar_inspect(bytes, size, info), "nmfvar_inspect");
    if (sound) REQUIRE(info->bytes <= size && info->params_len <= size / info->width);

    size_t len = sound ? info->params_len : size;
    real_model *model = RESULT(real_model);
    if (CALL(load, bytes, size, OUT(len, FINITE), model)) {
        REQUIRE(sound && info->content == NMFVAR_CONTENT_MODEL && model->n_vars == info->n_vars);
        use_model(model);
    }

    REAL(nmfvar_auto_model) *automatic = RESULT(REAL(nmfvar_auto_model));
    if (CALL(auto_load, bytes, size, OUT(len, FINITE), automatic)) {
        REQUIRE(sound && info->content == NMFVAR_CONTENT_AUTOMATIC && automatic->params_len == len);
        use_automatic(automatic);
    }

    size_t room = sound ? REAL(nmfvar_stream_bytes)(info->n_vars, info->rank, info->lags) : 4096;
    if (room > MOST_WORK_BYTES) room = 4096;
    workspace stream = {watch(new_buffer(room), room, ANY_BYTES), room};
    if (CALL(stream_load, bytes, size, WORK(stream))) {
        REQUIRE(sound && info->content == NMFVAR_CONTENT_STREAM);
        use_stream(stream, info->n_vars);
    }
}

static void fuzz(const uint8_t *bytes, size_t size) {
    try_reading(bytes, size);
    if (size < OPENING_BYTES + CHECKSUM_BYTES) return;
    uint8_t *repaired = memcpy(new_buffer_at(size, 1, 0), bytes, size);
    repair(repaired, size);
    try_reading(repaired, size);
}

/* Every kind of fit. */

#include "cases.h"

typedef enum { FASTEST, BETWEEN, LEAST } room;

/* Between the two sizes both builds get the same bytes, since the result may depend on them. */
static workspace choose(room choice, size_t old_most, size_t new_most, size_t old_least,
                        size_t new_least) {
    if (choice == FASTEST) return new_workspace(old_most, new_most, 1);
    if (choice == LEAST) return new_workspace(old_least, new_least, 1);
    size_t between = (old_most + note_size(old_least, new_least)) / 2;
    return new_workspace(between, between, 1);
}

static void fit(panel *p, const char *name, const real_series *y, nmfvar_options o, room choice) {
    if (!begin(p, name)) return;
    size_t len = SIZE(params_len, p->P, &o);
    workspace work = choose(choice, EACH(CALL(fit_work_bytes)(y->n_times, p->P, &o)),
                            EACH(CALL(fit_min_work_bytes)(y->n_times, p->P, &o)));
    real *params = OUTPUT(real, len);
    nmfvar_report *report = RECORDS(nmfvar_report, 1);
    real_model model;
    COMPARE check(CALL(fit)(y, &o, params, len, WORK(work), &model, report));
}

static int32_t stop_early(const nmfvar_progress *progress, void *context) {
    (void)context;
    return progress->iterations >= 3;
}

static void plain_fits(panel *p) {
    const real_series *y = &p->series;
    nmfvar_options o = p->options;
    fit(p, "fit", y, o, FASTEST);
    o.n_starts = 1;
    fit(p, "fit one start", y, o, FASTEST);
    if (p->wide) o.max_iterations = 8;
    else o = p->options;
    fit(p, "fit between", y, o, BETWEEN);
    fit(p, "fit least", y, o, LEAST);
    o = p->options, o.solver = NMFVAR_SOLVER_MULTIPLICATIVE, o.max_iterations = p->wide ? 5 : 200;
    fit(p, "fit multiplicative", y, o, FASTEST);
    if (begin(p, "fit warm")) {
        real_series recent = row_major(y->data + p->T / 4 * p->P, p->T - p->T / 4, p->P);
        const real_model *start = plain_model(p);
        size_t len = SIZE(params_len, p->P, &p->options);
        workspace work = WORKSPACE(fit_work_bytes, recent.n_times, p->P, &p->options);
        real *params = OUTPUT(real, len);
        nmfvar_report *report = RECORDS(nmfvar_report, 1);
        real_model model;
        COMPARE check(CALL(refit)(&recent, &p->options, start, params, len, WORK(work), &model,
                                  report));
    }
    if (p->wide) return;
    o.n_starts = 3;
    fit(p, "fit multiplicative least", y, o, LEAST);
    o = p->options, o.seed = 7;
    fit(p, "fit seed 7", y, o, FASTEST);
    o.seed = 8, o.n_starts = 9;
    fit(p, "fit nine starts", y, o, FASTEST);
    o = p->options, o.rank = 1;
    fit(p, "fit rank 1", y, o, FASTEST);
    o.rank = p->P < 9 ? p->P : 9;
    fit(p, "fit high rank", y, o, FASTEST);
    o = p->options, o.intercept = 0;
    fit(p, "fit no intercept", y, o, FASTEST);
    o = p->options, o.progress = stop_early;
    fit(p, "fit cancelled", y, o, FASTEST);
    real_series alternate = *y;
    alternate.n_times /= 2, alternate.time_stride *= 2;
    fit(p, "fit strided", &alternate, p->options, FASTEST);
}

/* The case has begun. */
static void fit_extended(panel *p, nmfvar_options o, real_extras x, room choice) {
    size_t len = SIZE(extended_params_len, p->P, &o, &x), n_filled = x.missing * p->T * p->P;
    workspace work = choose(choice, EACH(CALL(fit_extended_work_bytes)(p->T, p->P, &o, &x)),
                            EACH(CALL(fit_extended_min_work_bytes)(p->T, p->P, &o, &x)));
    real *params = OUTPUT(real, len), *filled = x.missing ? OUTPUT(real, n_filled) : NULL;
    nmfvar_report *report = RECORDS(nmfvar_report, 1);
    nmfvar_extended_report *more = RECORDS(nmfvar_extended_report, 1);
    real_model model;
    COMPARE check(CALL(fit_extended)(x.missing ? &p->with_gaps : &p->series, &o, &x, params, len,
                                     filled, n_filled, WORK(work), &model, report, more));
}

#define EXTENDED(name, choice, ...) \
    if (begin(p, "extended " name)) fit_extended(p, o, (real_extras){__VA_ARGS__}, choice)

static const uint8_t *new_mask(const panel *p) {
    size_t len = p->Q * (p->P * p->D + 1);
    uint8_t *mask = scratch(len);
    for (size_t i = 0; i < len; i++) mask[i] = i % 3 != 1;
    return mask;
}

static void extended_fits(panel *p) {
    nmfvar_options o = p->options;
    if (p->wide) o.n_starts = 1, o.max_iterations = 20;
    EXTENDED("penalties", FASTEST, .l1 = 0.5, .l2 = 0.5);
    EXTENDED("noise and correction", FASTEST, .correct_residuals = 1, .noise = 1);
    if (p->wide) return;
    EXTENDED("missing", FASTEST, .missing = 1);
    EXTENDED("missing least", LEAST, .missing = 1);
    EXTENDED("covariates", FASTEST, .covariates = &p->covariates);
    EXTENDED("l1", FASTEST, .l1 = 2);
    EXTENDED("l2 least", LEAST, .l2 = 2);
    EXTENDED("mask", FASTEST, .mask = new_mask(p));
    EXTENDED("fixed basis", FASTEST, .basis = plain_model(p)->basis);
    EXTENDED("start", FASTEST, .start = plain_model(p), .l2 = 0.1);
    EXTENDED("cap", FASTEST, .max_radius = 0.6);
    EXTENDED("cap least", LEAST, .max_radius = 0.6);
    EXTENDED("correction", FASTEST, .correct_residuals = 1);
    EXTENDED("noise", FASTEST, .noise = 1);
    EXTENDED("everything", FASTEST, .covariates = &p->covariates, .l1 = 0.1, .l2 = 0.1,
             .max_radius = 0.8, .missing = 1, .correct_residuals = 1, .noise = 1);
}

static void tri_nmf(panel *p, const char *name, nmfvar_options o, uint32_t orthogonal) {
    if (!begin(p, name)) return;
    size_t T = p->T, P = p->P, Q = p->Q, R = 3;
    nmfvar_tri_options tri = {.regimes = R, .orthogonal = orthogonal};
    workspace work = WORKSPACE(tri_nmf_work_bytes, T, P, &o, &tri);
    real *basis = OUTPUT(real, P * Q), *theta = OUTPUT(real, Q * R), *weights = OUTPUT(real, T * R);
    nmfvar_report *report = RECORDS(nmfvar_report, 1);
    COMPARE check(CALL(tri_nmf)(&p->series, &o, &tri, basis, P * Q, theta, Q * R, weights, T * R,
                                WORK(work), report));
}

static void related_fits(panel *p) {
    size_t T = p->T, P = p->P, Q = p->Q;
    nmfvar_options o = p->options;
    o.lags = 0;
    if (p->wide) o.n_starts = 2, o.max_iterations = 10;
    if (begin(p, "nmf")) {
        workspace work = WORKSPACE(nmf_work_bytes, T, P, &o);
        real *basis = OUTPUT(real, P * Q), *weights = OUTPUT(real, T * Q);
        nmfvar_report *report = RECORDS(nmfvar_report, 1);
        COMPARE check(CALL(nmf)(&p->series, &o, basis, P * Q, weights, T * Q, WORK(work), report));
    }
    tri_nmf(p, "tri-nmf", o, 0);
    tri_nmf(p, "tri-nmf orthogonal", o, 1);
    if (p->wide) return;

    enum { SPACING = 10 };
    size_t E = T / SPACING;
    for (int fitting = 0; fitting < 2; fitting++) {
        if (!begin(p, fitting ? "kernel nmf" : "kernel")) continue;
        real *times = scratch(T * sizeof(real));
        for (size_t t = 0; t < T; t++) times[t] = (real)t;
        real_series points = row_major(times, T, 1), centres = row_major(times, E, 1);
        centres.time_stride = SPACING;
        if (fitting) {
            real *kernel = scratch(T * E * sizeof(real));
            CALL(gaussian_kernel)(&points, &centres, 0.01, kernel, T * E);
            real_series covariates = row_major(kernel, T, E);
            o.intercept = 0;
            fit_extended(p, o, (real_extras){.covariates = &covariates}, FASTEST);
        } else {
            real *kernel = OUTPUT(real, T * E);
            COMPARE check(CALL(gaussian_kernel)(&points, &centres, 0.01, kernel, T * E));
        }
    }
}

void REAL(compare_fits)(panel *p) {
    plain_fits(p);
    extended_fits(p);
    related_fits(p);
}

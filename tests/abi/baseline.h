/* The interface that compiled programs rely on. `make abi-baseline` writes it. */
#ifndef NMFVAR_H
#define NMFVAR_H
#include <stddef.h>
#include <stdint.h>
#define NMFVAR_VERSION "0.1.0"
#define NMFVAR_MAX_VARS 1048576
#define NMFVAR_MAX_LAGS 65536
#define NMFVAR_MAX_RANK 4096
#define NMFVAR_MAX_INPUTS 67108864
#define NMFVAR_MAX_TIMES 2147483647
#define NMFVAR_ERROR_NULL_POINTER 1
#define NMFVAR_ERROR_MISALIGNED_POINTER 2
#define NMFVAR_ERROR_OVERLAPPING_BUFFERS 3
#define NMFVAR_ERROR_SIZE_OVERFLOW 4
#define NMFVAR_ERROR_ZERO_STRIDE 5
#define NMFVAR_ERROR_RESERVED_NOT_ZERO 6
#define NMFVAR_ERROR_DIMENSION_TOO_LARGE 7
#define NMFVAR_ERROR_INPUT_TOO_SHORT 8
#define NMFVAR_ERROR_PARAMS_TOO_SHORT 9
#define NMFVAR_ERROR_WORK_TOO_SMALL 10
#define NMFVAR_ERROR_OUTPUT_TOO_SHORT 11
#define NMFVAR_ERROR_NEGATIVE_VALUE 20
#define NMFVAR_ERROR_NAN_VALUE 21
#define NMFVAR_ERROR_INFINITE_VALUE 22
#define NMFVAR_ERROR_VALUE_TOO_LARGE 23
#define NMFVAR_ERROR_NO_VARIABLES 24
#define NMFVAR_ERROR_TOO_FEW_ROWS 25
#define NMFVAR_ERROR_VARIABLE_NEVER_OBSERVED 26
#define NMFVAR_ERROR_OUTSIDE_DOMAIN 27
#define NMFVAR_ERROR_RANK_ZERO 40
#define NMFVAR_ERROR_RANK_TOO_LARGE 41
#define NMFVAR_ERROR_LAGS_ZERO 42
#define NMFVAR_ERROR_UNKNOWN_SOLVER 43
#define NMFVAR_ERROR_INVALID_TOLERANCE 44
#define NMFVAR_ERROR_INVALID_OPTION 45
#define NMFVAR_ERROR_INCOMPATIBLE_OPTIONS 46
#define NMFVAR_ERROR_INVALID_PENALTY 47
#define NMFVAR_ERROR_INVALID_RADIUS_CAP 48
#define NMFVAR_ERROR_INVALID_LEVEL 49
#define NMFVAR_ERROR_INVALID_FORGETTING 50
#define NMFVAR_ERROR_INVALID_WINDOW 51
#define NMFVAR_ERROR_INVALID_GRID 52
#define NMFVAR_ERROR_SHAPE_MISMATCH 53
#define NMFVAR_ERROR_COVARIATE_ROWS 54
#define NMFVAR_ERROR_INVALID_COVARIATE 55
#define NMFVAR_ERROR_INVALID_MODEL 60
#define NMFVAR_ERROR_HISTORY_WIDTH 61
#define NMFVAR_ERROR_HISTORY_TOO_SHORT 62
#define NMFVAR_ERROR_FORECAST_OVERFLOW 63
#define NMFVAR_ERROR_NEEDS_FORECAST 64
#define NMFVAR_ERROR_NOT_STATIONARY 65
#define NMFVAR_ERROR_RESULT_OVERFLOW 66
#define NMFVAR_ERROR_CANCELLED 67
#define NMFVAR_ERROR_NEEDS_CORRECTED_RADIUS 68
#define NMFVAR_ERROR_NOT_SAVED_MODEL 80
#define NMFVAR_ERROR_TRUNCATED 81
#define NMFVAR_ERROR_DAMAGED 82
#define NMFVAR_ERROR_NEWER_FORMAT 83
#define NMFVAR_ERROR_INVALID_NAME 84
#define NMFVAR_ERROR_NOT_A_STREAM 85
#define NMFVAR_ERROR_STREAM_MISMATCH 86
#define NMFVAR_ERROR_NO_MODEL_YET 87
#define NMFVAR_NO_POSITION SIZE_MAX
#define NMFVAR_PARAMS_LEN(P, Q, D) ((size_t)(Q) * ((size_t)(P) * ((D) + 1) + 1))
#define NMFVAR_FIT_MIN_WORK_BYTES(P, Q, D) NMFVAR_FIT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 8)
#define NMFVAR_FIT_MIN_WORK_BYTES_F32(P, Q, D) NMFVAR_FIT_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 4)
#define NMFVAR_FIT_BYTES_(P, Q, D, SIZE) \
  NMFVAR_FIT_SUM_(P, Q, D, (P * D < 3 * Q + 8 ? P * D : 3 * Q + 8), (P * D > 3 * Q + 8), SIZE)
#define NMFVAR_FIT_SUM_(P, Q, D, K, POOLED, SIZE)                                                \
  (SIZE * (P * (8 * (((D + 23) / 8) | 1) + 2) + (Q + 3) * P * (D + 1) + POOLED * Q * (P * D + 1) \
           + Q * (3 * P + 6 * Q + 111) + 10 + K * (P + K + 5 * Q + 6) + K * (K + 1) / 2)              \
   + 8 * (Q * (K + 1) + POOLED * (K - Q)) + 122 * sizeof(size_t) + 336)
#define NMFVAR_SPECTRAL_RADIUS_WORK_BYTES(Q, D) (32 + 8 * ((size_t)(D) + 1) * (Q) * ((Q) + 1))
#define NMFVAR_SPECTRAL_RADIUS_WORK_BYTES_F32(Q, D) (44 + 4 * ((size_t)(D) + 1) * (Q) * ((Q) + 1))
#define NMFVAR_STREAM_BYTES(P, Q, D) NMFVAR_STREAM_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 8)
#define NMFVAR_STREAM_BYTES_F32(P, Q, D) \
  NMFVAR_STREAM_BYTES_((size_t)(P), (size_t)(Q), (size_t)(D), 4)
#define NMFVAR_STREAM_SAVE_BYTES(P, Q, D) \
  (92 + 8 * NMFVAR_STREAM_SAVED_((size_t)(P), (size_t)(Q), (size_t)(D)))
#define NMFVAR_STREAM_SAVE_BYTES_F32(P, Q, D) \
  (92 + 4 * NMFVAR_STREAM_SAVED_((size_t)(P), (size_t)(Q), (size_t)(D)))
#define NMFVAR_STREAM_SAVED_(P, Q, D) (P * (D + 1) * (P * (D + 1) + Q + 4) + P + Q + 5)
#define NMFVAR_STREAM_BYTES_(P, Q, D, SIZE)                                                \
  (SIZE * (NMFVAR_STREAM_SAVED_(P, Q, D) + P * (D + 1) * (P * D + 2 * Q + 3)               \
           + P * D * (P * D + 10 * Q + 13) / 2 + P * (3 * Q + 1) + Q * (6 * Q + 78) + 18) \
   + 8 * Q * (P * D + 1) + 96 * sizeof(size_t) + 368)
#define NMFVAR_TRANSFORM_NONE 0
#define NMFVAR_TRANSFORM_LOG 1
#define NMFVAR_TRANSFORM_LOG1P 2
#define NMFVAR_SOLVER_AUTO 0
#define NMFVAR_SOLVER_MULTIPLICATIVE 1
#define NMFVAR_RESAMPLING_AUTO 0
#define NMFVAR_RESAMPLING_ROWS 1
#define NMFVAR_RESAMPLING_RESIDUALS 2
#define NMFVAR_STATISTIC_RADIUS 0
#define NMFVAR_STATISTIC_LONG_RUN_MEAN 1
#define NMFVAR_STATISTIC_VAR_MATRICES 2
#define NMFVAR_WIDTH_SAME 0
#define NMFVAR_WIDTH_F32 4
#define NMFVAR_WIDTH_F64 8
#define NMFVAR_CONTENT_MODEL 1
#define NMFVAR_CONTENT_STREAM 2
#define NMFVAR_SCHEME_BLOCKS 0
#define NMFVAR_SCHEME_ROLLING_ORIGIN 1
#define NMFVAR_NO_CLUSTER 4294967295
typedef int32_t nmfvar_status;
typedef struct nmfvar_series_of_f64 {
  const double *data;
  size_t n_times;
  size_t n_vars;
  size_t time_stride;
  size_t var_stride;
  size_t reserved[2];
} nmfvar_series_of_f64;
typedef struct nmfvar_series_of_f64 nmfvar_series;
typedef struct nmfvar_report {
  double sse;
  double r_squared;
  double r_squared_centered;
  double kkt_violation;
  double cap_cost;
  uint32_t iterations;
  uint32_t unused_factors;
  uint32_t converged;
  uint32_t cancelled;
  size_t error_time;
  size_t error_var;
  size_t reserved[8];
} nmfvar_report;
typedef struct nmfvar_series_of_f32 {
  const float *data;
  size_t n_times;
  size_t n_vars;
  size_t time_stride;
  size_t var_stride;
  size_t reserved[2];
} nmfvar_series_of_f32;
typedef struct nmfvar_series_of_f32 nmfvar_series_f32;
typedef struct nmfvar_progress {
  uint32_t start;
  uint32_t iterations;
  double sse;
  size_t reserved[4];
} nmfvar_progress;
typedef int32_t (*nmfvar_progress_fn)(const struct nmfvar_progress *progress, void *context);
typedef struct nmfvar_options {
  size_t rank;
  size_t lags;
  uint64_t seed;
  double tolerance;
  uint32_t n_starts;
  uint32_t max_iterations;
  uint32_t intercept;
  uint32_t solver;
  nmfvar_progress_fn progress;
  void *progress_context;
  size_t reserved[8];
} nmfvar_options;
typedef struct nmfvar_model_of_f64 {
  size_t n_vars;
  size_t rank;
  size_t lags;
  const double *basis;
  const double *theta;
  size_t n_covariates;
  const double *correction;
  const double *noise;
  size_t noise_rank;
  const double *scaling;
  uint32_t transform;
  uint32_t differences;
  size_t reserved[4];
} nmfvar_model_of_f64;
typedef struct nmfvar_model_of_f64 nmfvar_model;
typedef struct nmfvar_model_of_f32 {
  size_t n_vars;
  size_t rank;
  size_t lags;
  const float *basis;
  const float *theta;
  size_t n_covariates;
  const float *correction;
  const float *noise;
  size_t noise_rank;
  const float *scaling;
  uint32_t transform;
  uint32_t differences;
  size_t reserved[4];
} nmfvar_model_of_f32;
typedef struct nmfvar_model_of_f32 nmfvar_model_f32;
typedef struct nmfvar_stability {
  double radius;
  double lower;
  double upper;
  uint32_t stationary;
  size_t reserved[4];
} nmfvar_stability;
typedef struct nmfvar_extras_of_f64 {
  const struct nmfvar_series_of_f64 *covariates;
  const double *basis;
  const uint8_t *mask;
  const struct nmfvar_model_of_f64 *start;
  double l1;
  double l2;
  double max_radius;
  uint32_t missing;
  uint32_t correct_residuals;
  uint32_t noise;
  size_t reserved[8];
} nmfvar_extras_of_f64;
typedef struct nmfvar_extras_of_f64 nmfvar_extras;
typedef struct nmfvar_extras_of_f32 {
  const struct nmfvar_series_of_f32 *covariates;
  const float *basis;
  const uint8_t *mask;
  const struct nmfvar_model_of_f32 *start;
  double l1;
  double l2;
  double max_radius;
  uint32_t missing;
  uint32_t correct_residuals;
  uint32_t noise;
  size_t reserved[8];
} nmfvar_extras_of_f32;
typedef struct nmfvar_extras_of_f32 nmfvar_extras_f32;
typedef struct nmfvar_extended_report {
  double factor_sse;
  size_t n_missing;
  size_t reserved[8];
} nmfvar_extended_report;
typedef struct nmfvar_context_of_f64 {
  const struct nmfvar_series_of_f64 *covariates;
  const struct nmfvar_series_of_f64 *future_covariates;
  uint32_t missing;
  size_t reserved[4];
} nmfvar_context_of_f64;
typedef struct nmfvar_context_of_f64 nmfvar_context;
typedef struct nmfvar_context_of_f32 {
  const struct nmfvar_series_of_f32 *covariates;
  const struct nmfvar_series_of_f32 *future_covariates;
  uint32_t missing;
  size_t reserved[4];
} nmfvar_context_of_f32;
typedef struct nmfvar_context_of_f32 nmfvar_context_f32;
typedef struct nmfvar_backtest_plan {
  size_t first_origin;
  size_t horizon;
  size_t step;
  size_t season;
  size_t refit_every;
  size_t reserved[4];
} nmfvar_backtest_plan;
typedef struct nmfvar_backtest_score {
  uint64_t count;
  double rmse;
  double mae;
  double last_value_rmse;
  double last_value_mae;
  double seasonal_rmse;
  double seasonal_mae;
  size_t reserved[8];
} nmfvar_backtest_score;
typedef struct nmfvar_bootstrap_plan {
  uint32_t first;
  uint32_t count;
  uint64_t seed;
  size_t block_len;
  uint32_t resampling;
  size_t reserved[4];
} nmfvar_bootstrap_plan;
typedef struct nmfvar_estimate {
  double value;
  double standard_error;
  double lower;
  double upper;
  size_t n_finite;
  size_t reserved[3];
} nmfvar_estimate;
typedef struct nmfvar_stream_options {
  double forgetting;
  uint32_t allow_missing;
  size_t reserved[6];
} nmfvar_stream_options;
typedef struct nmfvar_stream_info {
  uint64_t pushed;
  uint64_t learned;
  double weight;
  double forgetting;
  size_t n_vars;
  size_t rank;
  size_t lags;
  size_t history;
  uint32_t allow_missing;
  uint32_t intercept;
  uint32_t has_model;
  uint32_t refitting;
  size_t reserved[6];
} nmfvar_stream_info;
typedef struct nmfvar_anomaly_of_f64 {
  double overall;
  double worst;
  size_t worst_var;
  size_t error_var;
  uint32_t scored;
  size_t reserved[2];
} nmfvar_anomaly_of_f64;
typedef struct nmfvar_anomaly_of_f64 nmfvar_anomaly;
typedef struct nmfvar_anomaly_of_f32 {
  float overall;
  float worst;
  size_t worst_var;
  size_t error_var;
  uint32_t scored;
  size_t reserved[2];
} nmfvar_anomaly_of_f32;
typedef struct nmfvar_anomaly_of_f32 nmfvar_anomaly_f32;
typedef struct nmfvar_saved_info {
  uint32_t content;
  uint32_t width;
  size_t bytes;
  size_t n_vars;
  size_t rank;
  size_t lags;
  size_t params_len;
  size_t reserved[4];
} nmfvar_saved_info;
typedef struct nmfvar_preparation_of_f64 {
  uint32_t transform;
  uint32_t differences;
  const double *scaling;
  size_t reserved[4];
} nmfvar_preparation_of_f64;
typedef struct nmfvar_preparation_of_f64 nmfvar_preparation;
typedef struct nmfvar_preparation_of_f32 {
  uint32_t transform;
  uint32_t differences;
  const float *scaling;
  size_t reserved[4];
} nmfvar_preparation_of_f32;
typedef struct nmfvar_preparation_of_f32 nmfvar_preparation_f32;
typedef struct nmfvar_validation {
  const size_t *ranks;
  size_t n_ranks;
  const size_t *lags;
  size_t n_lags;
  size_t folds;
  size_t first_candidate;
  size_t n_candidates;
  uint32_t scheme;
  size_t reserved[4];
} nmfvar_validation;
typedef struct nmfvar_score {
  size_t rank;
  size_t lags;
  size_t parameters;
  double mse;
  double standard_error;
  size_t reserved[3];
} nmfvar_score;
typedef struct nmfvar_selection {
  size_t best;
  size_t simplest;
  size_t reserved[2];
} nmfvar_selection;
typedef struct nmfvar_tri_options {
  size_t regimes;
  uint32_t orthogonal;
  size_t reserved[4];
} nmfvar_tri_options;
#define NMFVAR_OK 0
#ifdef __cplusplus
extern "C" {
#endif
const char *nmfvar_status_message(nmfvar_status status);
const char *nmfvar_version(void);
nmfvar_status nmfvar_check_series(const nmfvar_series *series,
                                  uint32_t allow_missing,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_check_series_f32(const nmfvar_series_f32 *series,
                                      uint32_t allow_missing,
                                      struct nmfvar_report *report);
struct nmfvar_options nmfvar_default_options(size_t rank, size_t lags);
size_t nmfvar_params_len(size_t n_vars, const struct nmfvar_options *options);
size_t nmfvar_params_len_f32(size_t n_vars, const struct nmfvar_options *options);
size_t nmfvar_fit_work_bytes(size_t n_times, size_t n_vars, const struct nmfvar_options *options);
size_t nmfvar_fit_work_bytes_f32(size_t n_times,
                                 size_t n_vars,
                                 const struct nmfvar_options *options);
size_t nmfvar_fit_min_work_bytes(size_t n_times,
                                 size_t n_vars,
                                 const struct nmfvar_options *options);
size_t nmfvar_fit_min_work_bytes_f32(size_t n_times,
                                     size_t n_vars,
                                     const struct nmfvar_options *options);
nmfvar_status nmfvar_fit(const nmfvar_series *series,
                         const struct nmfvar_options *options,
                         double *params,
                         size_t params_len,
                         void *work,
                         size_t work_bytes,
                         nmfvar_model *model,
                         struct nmfvar_report *report);
nmfvar_status nmfvar_fit_f32(const nmfvar_series_f32 *series,
                             const struct nmfvar_options *options,
                             float *params,
                             size_t params_len,
                             void *work,
                             size_t work_bytes,
                             nmfvar_model_f32 *model,
                             struct nmfvar_report *report);
nmfvar_status nmfvar_refit(const nmfvar_series *series,
                           const struct nmfvar_options *options,
                           const nmfvar_model *start,
                           double *params,
                           size_t params_len,
                           void *work,
                           size_t work_bytes,
                           nmfvar_model *model,
                           struct nmfvar_report *report);
nmfvar_status nmfvar_refit_f32(const nmfvar_series_f32 *series,
                               const struct nmfvar_options *options,
                               const nmfvar_model_f32 *start,
                               float *params,
                               size_t params_len,
                               void *work,
                               size_t work_bytes,
                               nmfvar_model_f32 *model,
                               struct nmfvar_report *report);
nmfvar_status nmfvar_predict(const nmfvar_model *model,
                             const nmfvar_series *history,
                             size_t horizon,
                             double *out,
                             size_t out_len);
nmfvar_status nmfvar_predict_f32(const nmfvar_model_f32 *model,
                                 const nmfvar_series_f32 *history,
                                 size_t horizon,
                                 float *out,
                                 size_t out_len);
nmfvar_status nmfvar_fitted(const nmfvar_model *model,
                            const nmfvar_series *series,
                            const nmfvar_series *covariates,
                            double *out,
                            size_t out_len,
                            struct nmfvar_report *report);
nmfvar_status nmfvar_fitted_f32(const nmfvar_model_f32 *model,
                                const nmfvar_series_f32 *series,
                                const nmfvar_series_f32 *covariates,
                                float *out,
                                size_t out_len,
                                struct nmfvar_report *report);
nmfvar_status nmfvar_residuals(const nmfvar_model *model,
                               const nmfvar_series *series,
                               const nmfvar_series *covariates,
                               double *out,
                               size_t out_len,
                               struct nmfvar_report *report);
nmfvar_status nmfvar_residuals_f32(const nmfvar_model_f32 *model,
                                   const nmfvar_series_f32 *series,
                                   const nmfvar_series_f32 *covariates,
                                   float *out,
                                   size_t out_len,
                                   struct nmfvar_report *report);
nmfvar_status nmfvar_coefficients(const nmfvar_model *model,
                                  const nmfvar_series *series,
                                  const nmfvar_series *covariates,
                                  double *out,
                                  size_t out_len,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_coefficients_f32(const nmfvar_model_f32 *model,
                                      const nmfvar_series_f32 *series,
                                      const nmfvar_series_f32 *covariates,
                                      float *out,
                                      size_t out_len,
                                      struct nmfvar_report *report);
nmfvar_status nmfvar_var_matrices(const nmfvar_model *model, double *out, size_t out_len);
nmfvar_status nmfvar_var_matrices_f32(const nmfvar_model_f32 *model, float *out, size_t out_len);
size_t nmfvar_parameter_count(size_t n_vars, size_t rank, size_t lags, size_t n_covariates);
size_t nmfvar_spectral_radius_work_bytes(size_t rank, size_t lags);
size_t nmfvar_spectral_radius_work_bytes_f32(size_t rank, size_t lags);
nmfvar_status nmfvar_spectral_radius(const nmfvar_model *model,
                                     void *work,
                                     size_t work_bytes,
                                     struct nmfvar_stability *stability);
nmfvar_status nmfvar_spectral_radius_f32(const nmfvar_model_f32 *model,
                                         void *work,
                                         size_t work_bytes,
                                         struct nmfvar_stability *stability);
size_t nmfvar_corrected_radius_work_bytes(size_t n_vars, size_t rank, size_t lags);
size_t nmfvar_corrected_radius_work_bytes_f32(size_t n_vars, size_t rank, size_t lags);
nmfvar_status nmfvar_corrected_radius(const nmfvar_model *model,
                                      void *work,
                                      size_t work_bytes,
                                      struct nmfvar_stability *stability);
nmfvar_status nmfvar_corrected_radius_f32(const nmfvar_model_f32 *model,
                                          void *work,
                                          size_t work_bytes,
                                          struct nmfvar_stability *stability);
size_t nmfvar_extended_params_len(size_t n_vars,
                                  const struct nmfvar_options *options,
                                  const nmfvar_extras *extras);
size_t nmfvar_extended_params_len_f32(size_t n_vars,
                                      const struct nmfvar_options *options,
                                      const nmfvar_extras_f32 *extras);
size_t nmfvar_fit_extended_work_bytes(size_t n_times,
                                      size_t n_vars,
                                      const struct nmfvar_options *options,
                                      const nmfvar_extras *extras);
size_t nmfvar_fit_extended_work_bytes_f32(size_t n_times,
                                          size_t n_vars,
                                          const struct nmfvar_options *options,
                                          const nmfvar_extras_f32 *extras);
size_t nmfvar_fit_extended_min_work_bytes(size_t n_times,
                                          size_t n_vars,
                                          const struct nmfvar_options *options,
                                          const nmfvar_extras *extras);
size_t nmfvar_fit_extended_min_work_bytes_f32(size_t n_times,
                                              size_t n_vars,
                                              const struct nmfvar_options *options,
                                              const nmfvar_extras_f32 *extras);
nmfvar_status nmfvar_fit_extended(const nmfvar_series *series,
                                  const struct nmfvar_options *options,
                                  const nmfvar_extras *extras,
                                  double *params,
                                  size_t params_len,
                                  double *filled,
                                  size_t filled_len,
                                  void *work,
                                  size_t work_bytes,
                                  nmfvar_model *model,
                                  struct nmfvar_report *report,
                                  struct nmfvar_extended_report *extended_report);
nmfvar_status nmfvar_fit_extended_f32(const nmfvar_series_f32 *series,
                                      const struct nmfvar_options *options,
                                      const nmfvar_extras_f32 *extras,
                                      float *params,
                                      size_t params_len,
                                      float *filled,
                                      size_t filled_len,
                                      void *work,
                                      size_t work_bytes,
                                      nmfvar_model_f32 *model,
                                      struct nmfvar_report *report,
                                      struct nmfvar_extended_report *extended_report);
size_t nmfvar_forecast_work_bytes(const nmfvar_model *model, size_t horizon);
size_t nmfvar_forecast_work_bytes_f32(const nmfvar_model_f32 *model, size_t horizon);
nmfvar_status nmfvar_forecast(const nmfvar_model *model,
                              const nmfvar_series *history,
                              const nmfvar_context *context,
                              size_t horizon,
                              double level,
                              double *mean,
                              double *lower,
                              double *upper,
                              size_t out_len,
                              void *work,
                              size_t work_bytes,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_forecast_f32(const nmfvar_model_f32 *model,
                                  const nmfvar_series_f32 *history,
                                  const nmfvar_context_f32 *context,
                                  size_t horizon,
                                  double level,
                                  float *mean,
                                  float *lower,
                                  float *upper,
                                  size_t out_len,
                                  void *work,
                                  size_t work_bytes,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_one_step(const nmfvar_model *model,
                              const nmfvar_series *series,
                              const nmfvar_context *context,
                              double *out,
                              size_t out_len,
                              void *work,
                              size_t work_bytes,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_one_step_f32(const nmfvar_model_f32 *model,
                                  const nmfvar_series_f32 *series,
                                  const nmfvar_context_f32 *context,
                                  float *out,
                                  size_t out_len,
                                  void *work,
                                  size_t work_bytes,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_simulate(const nmfvar_model *model,
                              const nmfvar_series *history,
                              const nmfvar_context *context,
                              size_t horizon,
                              uint64_t seed,
                              uint32_t first_path,
                              uint32_t n_paths,
                              double *out,
                              size_t out_len,
                              void *work,
                              size_t work_bytes,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_simulate_f32(const nmfvar_model_f32 *model,
                                  const nmfvar_series_f32 *history,
                                  const nmfvar_context_f32 *context,
                                  size_t horizon,
                                  uint64_t seed,
                                  uint32_t first_path,
                                  uint32_t n_paths,
                                  float *out,
                                  size_t out_len,
                                  void *work,
                                  size_t work_bytes,
                                  struct nmfvar_report *report);
size_t nmfvar_backtest_work_bytes(size_t n_times,
                                  size_t n_vars,
                                  const struct nmfvar_options *options,
                                  const nmfvar_extras *extras,
                                  size_t horizon);
size_t nmfvar_backtest_work_bytes_f32(size_t n_times,
                                      size_t n_vars,
                                      const struct nmfvar_options *options,
                                      const nmfvar_extras_f32 *extras,
                                      size_t horizon);
nmfvar_status nmfvar_backtest(const nmfvar_series *series,
                              const struct nmfvar_options *options,
                              const nmfvar_extras *extras,
                              const struct nmfvar_backtest_plan *plan,
                              struct nmfvar_backtest_score *scores,
                              size_t scores_len,
                              void *work,
                              size_t work_bytes,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_backtest_f32(const nmfvar_series_f32 *series,
                                  const struct nmfvar_options *options,
                                  const nmfvar_extras_f32 *extras,
                                  const struct nmfvar_backtest_plan *plan,
                                  struct nmfvar_backtest_score *scores,
                                  size_t scores_len,
                                  void *work,
                                  size_t work_bytes,
                                  struct nmfvar_report *report);
size_t nmfvar_backtest_model_work_bytes(const nmfvar_model *model, size_t horizon);
size_t nmfvar_backtest_model_work_bytes_f32(const nmfvar_model_f32 *model, size_t horizon);
nmfvar_status nmfvar_backtest_model(const nmfvar_model *model,
                                    const nmfvar_series *series,
                                    const nmfvar_context *context,
                                    const struct nmfvar_backtest_plan *plan,
                                    struct nmfvar_backtest_score *scores,
                                    size_t scores_len,
                                    void *work,
                                    size_t work_bytes,
                                    struct nmfvar_report *report);
nmfvar_status nmfvar_backtest_model_f32(const nmfvar_model_f32 *model,
                                        const nmfvar_series_f32 *series,
                                        const nmfvar_context_f32 *context,
                                        const struct nmfvar_backtest_plan *plan,
                                        struct nmfvar_backtest_score *scores,
                                        size_t scores_len,
                                        void *work,
                                        size_t work_bytes,
                                        struct nmfvar_report *report);
size_t nmfvar_bootstrap_work_bytes(size_t n_times,
                                   size_t n_vars,
                                   const struct nmfvar_options *options,
                                   const nmfvar_extras *extras,
                                   const struct nmfvar_bootstrap_plan *plan);
size_t nmfvar_bootstrap_work_bytes_f32(size_t n_times,
                                       size_t n_vars,
                                       const struct nmfvar_options *options,
                                       const nmfvar_extras_f32 *extras,
                                       const struct nmfvar_bootstrap_plan *plan);
nmfvar_status nmfvar_bootstrap(const nmfvar_model *model,
                               const nmfvar_series *series,
                               const struct nmfvar_options *options,
                               const nmfvar_extras *extras,
                               const struct nmfvar_bootstrap_plan *plan,
                               double *draws,
                               size_t draws_len,
                               void *work,
                               size_t work_bytes,
                               size_t *n_done,
                               struct nmfvar_report *report);
nmfvar_status nmfvar_bootstrap_f32(const nmfvar_model_f32 *model,
                                   const nmfvar_series_f32 *series,
                                   const struct nmfvar_options *options,
                                   const nmfvar_extras_f32 *extras,
                                   const struct nmfvar_bootstrap_plan *plan,
                                   float *draws,
                                   size_t draws_len,
                                   void *work,
                                   size_t work_bytes,
                                   size_t *n_done,
                                   struct nmfvar_report *report);
size_t nmfvar_summarize_work_bytes(const nmfvar_model *model, size_t n_draws);
size_t nmfvar_summarize_work_bytes_f32(const nmfvar_model_f32 *model, size_t n_draws);
nmfvar_status nmfvar_summarize(const nmfvar_model *model,
                               const double *draws,
                               size_t draws_len,
                               uint32_t statistic,
                               double level,
                               size_t first,
                               size_t count,
                               struct nmfvar_estimate *estimates,
                               void *work,
                               size_t work_bytes);
nmfvar_status nmfvar_summarize_f32(const nmfvar_model_f32 *model,
                                   const float *draws,
                                   size_t draws_len,
                                   uint32_t statistic,
                                   double level,
                                   size_t first,
                                   size_t count,
                                   struct nmfvar_estimate *estimates,
                                   void *work,
                                   size_t work_bytes);
struct nmfvar_stream_options nmfvar_default_stream_options(void);
size_t nmfvar_stream_bytes(size_t n_vars, size_t rank, size_t lags);
size_t nmfvar_stream_bytes_f32(size_t n_vars, size_t rank, size_t lags);
nmfvar_status nmfvar_stream_init(void *stream,
                                 size_t stream_bytes,
                                 size_t n_vars,
                                 const struct nmfvar_options *options,
                                 const struct nmfvar_stream_options *stream_options);
nmfvar_status nmfvar_stream_init_f32(void *stream,
                                     size_t stream_bytes,
                                     size_t n_vars,
                                     const struct nmfvar_options *options,
                                     const struct nmfvar_stream_options *stream_options);
nmfvar_status nmfvar_stream_describe(const void *stream,
                                     size_t stream_bytes,
                                     struct nmfvar_stream_info *info);
nmfvar_status nmfvar_stream_describe_f32(const void *stream,
                                         size_t stream_bytes,
                                         struct nmfvar_stream_info *info);
nmfvar_status nmfvar_stream_push(void *stream,
                                 size_t stream_bytes,
                                 const double *sample,
                                 size_t sample_len,
                                 nmfvar_anomaly *score);
nmfvar_status nmfvar_stream_push_f32(void *stream,
                                     size_t stream_bytes,
                                     const float *sample,
                                     size_t sample_len,
                                     nmfvar_anomaly_f32 *score);
nmfvar_status nmfvar_stream_score(void *stream,
                                  size_t stream_bytes,
                                  const double *sample,
                                  size_t sample_len,
                                  nmfvar_anomaly *score);
nmfvar_status nmfvar_stream_score_f32(void *stream,
                                      size_t stream_bytes,
                                      const float *sample,
                                      size_t sample_len,
                                      nmfvar_anomaly_f32 *score);
nmfvar_status nmfvar_stream_push_series(void *stream,
                                        size_t stream_bytes,
                                        const nmfvar_series *series,
                                        double *scores,
                                        size_t scores_len,
                                        struct nmfvar_report *report);
nmfvar_status nmfvar_stream_push_series_f32(void *stream,
                                            size_t stream_bytes,
                                            const nmfvar_series_f32 *series,
                                            float *scores,
                                            size_t scores_len,
                                            struct nmfvar_report *report);
nmfvar_status nmfvar_stream_mark_gap(void *stream, size_t stream_bytes);
nmfvar_status nmfvar_stream_mark_gap_f32(void *stream, size_t stream_bytes);
nmfvar_status nmfvar_stream_merge(void *stream,
                                  size_t stream_bytes,
                                  const void *other,
                                  size_t other_bytes);
nmfvar_status nmfvar_stream_merge_f32(void *stream,
                                      size_t stream_bytes,
                                      const void *other,
                                      size_t other_bytes);
nmfvar_status nmfvar_stream_refit(void *stream,
                                  size_t stream_bytes,
                                  uint32_t max_iterations,
                                  uint32_t *done,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_stream_refit_f32(void *stream,
                                      size_t stream_bytes,
                                      uint32_t max_iterations,
                                      uint32_t *done,
                                      struct nmfvar_report *report);
nmfvar_status nmfvar_stream_restart(void *stream, size_t stream_bytes);
nmfvar_status nmfvar_stream_restart_f32(void *stream, size_t stream_bytes);
nmfvar_status nmfvar_stream_model(const void *stream, size_t stream_bytes, nmfvar_model *model);
nmfvar_status nmfvar_stream_model_f32(const void *stream,
                                      size_t stream_bytes,
                                      nmfvar_model_f32 *model);
nmfvar_status nmfvar_stream_set_model(void *stream, size_t stream_bytes, const nmfvar_model *model);
nmfvar_status nmfvar_stream_set_model_f32(void *stream,
                                          size_t stream_bytes,
                                          const nmfvar_model_f32 *model);
nmfvar_status nmfvar_stream_history(const void *stream,
                                    size_t stream_bytes,
                                    nmfvar_series *history);
nmfvar_status nmfvar_stream_history_f32(const void *stream,
                                        size_t stream_bytes,
                                        nmfvar_series_f32 *history);
nmfvar_status nmfvar_stream_predict(const void *stream,
                                    size_t stream_bytes,
                                    size_t horizon,
                                    double *out,
                                    size_t out_len);
nmfvar_status nmfvar_stream_predict_f32(const void *stream,
                                        size_t stream_bytes,
                                        size_t horizon,
                                        float *out,
                                        size_t out_len);
size_t nmfvar_stream_save_bytes(const void *stream, size_t stream_bytes);
size_t nmfvar_stream_save_bytes_f32(const void *stream, size_t stream_bytes);
nmfvar_status nmfvar_stream_save(const void *stream,
                                 size_t stream_bytes,
                                 void *out,
                                 size_t out_bytes);
nmfvar_status nmfvar_stream_save_f32(const void *stream,
                                     size_t stream_bytes,
                                     void *out,
                                     size_t out_bytes);
nmfvar_status nmfvar_stream_load(const void *saved,
                                 size_t saved_bytes,
                                 void *stream,
                                 size_t stream_bytes);
nmfvar_status nmfvar_stream_load_f32(const void *saved,
                                     size_t saved_bytes,
                                     void *stream,
                                     size_t stream_bytes);
size_t nmfvar_save_bytes(const nmfvar_model *model, uint32_t width);
size_t nmfvar_save_bytes_f32(const nmfvar_model_f32 *model, uint32_t width);
nmfvar_status nmfvar_save(const nmfvar_model *model, uint32_t width, void *out, size_t out_bytes);
nmfvar_status nmfvar_save_f32(const nmfvar_model_f32 *model,
                              uint32_t width,
                              void *out,
                              size_t out_bytes);
nmfvar_status nmfvar_inspect(const void *saved, size_t saved_bytes, struct nmfvar_saved_info *info);
nmfvar_status nmfvar_load(const void *saved,
                          size_t saved_bytes,
                          double *params,
                          size_t params_len,
                          nmfvar_model *model);
nmfvar_status nmfvar_load_f32(const void *saved,
                              size_t saved_bytes,
                              float *params,
                              size_t params_len,
                              nmfvar_model_f32 *model);
size_t nmfvar_c_source_bytes(const nmfvar_model *model, const char *name, uint32_t width);
size_t nmfvar_c_source_bytes_f32(const nmfvar_model_f32 *model, const char *name, uint32_t width);
nmfvar_status nmfvar_c_source(const nmfvar_model *model,
                              const char *name,
                              uint32_t width,
                              char *out,
                              size_t out_bytes);
nmfvar_status nmfvar_c_source_f32(const nmfvar_model_f32 *model,
                                  const char *name,
                                  uint32_t width,
                                  char *out,
                                  size_t out_bytes);
nmfvar_status nmfvar_min_max(const nmfvar_series *series,
                             uint32_t transform,
                             uint32_t differences,
                             uint32_t allow_missing,
                             double *scaling,
                             size_t scaling_len,
                             struct nmfvar_report *report);
nmfvar_status nmfvar_min_max_f32(const nmfvar_series_f32 *series,
                                 uint32_t transform,
                                 uint32_t differences,
                                 uint32_t allow_missing,
                                 float *scaling,
                                 size_t scaling_len,
                                 struct nmfvar_report *report);
nmfvar_status nmfvar_prepare(const nmfvar_preparation *preparation,
                             const nmfvar_series *series,
                             uint32_t allow_missing,
                             double *out,
                             size_t out_len,
                             struct nmfvar_report *report);
nmfvar_status nmfvar_prepare_f32(const nmfvar_preparation_f32 *preparation,
                                 const nmfvar_series_f32 *series,
                                 uint32_t allow_missing,
                                 float *out,
                                 size_t out_len,
                                 struct nmfvar_report *report);
nmfvar_status nmfvar_undo_forecast(const nmfvar_preparation *preparation,
                                   const nmfvar_series *history,
                                   uint32_t allow_missing,
                                   double *values,
                                   size_t values_len,
                                   struct nmfvar_report *report);
nmfvar_status nmfvar_undo_forecast_f32(const nmfvar_preparation_f32 *preparation,
                                       const nmfvar_series_f32 *history,
                                       uint32_t allow_missing,
                                       float *values,
                                       size_t values_len,
                                       struct nmfvar_report *report);
nmfvar_status nmfvar_undo_fitted(const nmfvar_preparation *preparation,
                                 const nmfvar_series *series,
                                 uint32_t allow_missing,
                                 double *values,
                                 size_t values_len,
                                 struct nmfvar_report *report);
nmfvar_status nmfvar_undo_fitted_f32(const nmfvar_preparation_f32 *preparation,
                                     const nmfvar_series_f32 *series,
                                     uint32_t allow_missing,
                                     float *values,
                                     size_t values_len,
                                     struct nmfvar_report *report);
nmfvar_status nmfvar_moving_average(const nmfvar_series *series,
                                    size_t window,
                                    uint32_t allow_missing,
                                    double *out,
                                    size_t out_len,
                                    struct nmfvar_report *report);
nmfvar_status nmfvar_moving_average_f32(const nmfvar_series_f32 *series,
                                        size_t window,
                                        uint32_t allow_missing,
                                        float *out,
                                        size_t out_len,
                                        struct nmfvar_report *report);
size_t nmfvar_validate_work_bytes(size_t n_times,
                                  size_t n_vars,
                                  const struct nmfvar_options *options,
                                  const struct nmfvar_validation *validation);
size_t nmfvar_validate_work_bytes_f32(size_t n_times,
                                      size_t n_vars,
                                      const struct nmfvar_options *options,
                                      const struct nmfvar_validation *validation);
size_t nmfvar_validate_min_work_bytes(size_t n_times,
                                      size_t n_vars,
                                      const struct nmfvar_options *options,
                                      const struct nmfvar_validation *validation);
size_t nmfvar_validate_min_work_bytes_f32(size_t n_times,
                                          size_t n_vars,
                                          const struct nmfvar_options *options,
                                          const struct nmfvar_validation *validation);
nmfvar_status nmfvar_validate(const nmfvar_series *series,
                              const struct nmfvar_options *options,
                              const struct nmfvar_validation *validation,
                              struct nmfvar_score *scores,
                              size_t scores_len,
                              void *work,
                              size_t work_bytes,
                              struct nmfvar_selection *selection,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_validate_f32(const nmfvar_series_f32 *series,
                                  const struct nmfvar_options *options,
                                  const struct nmfvar_validation *validation,
                                  struct nmfvar_score *scores,
                                  size_t scores_len,
                                  void *work,
                                  size_t work_bytes,
                                  struct nmfvar_selection *selection,
                                  struct nmfvar_report *report);
size_t nmfvar_validate_extended_work_bytes(size_t n_times,
                                           size_t n_vars,
                                           const struct nmfvar_options *options,
                                           const nmfvar_extras *extras,
                                           const struct nmfvar_validation *validation);
size_t nmfvar_validate_extended_work_bytes_f32(size_t n_times,
                                               size_t n_vars,
                                               const struct nmfvar_options *options,
                                               const nmfvar_extras_f32 *extras,
                                               const struct nmfvar_validation *validation);
nmfvar_status nmfvar_validate_extended(const nmfvar_series *series,
                                       const struct nmfvar_options *options,
                                       const nmfvar_extras *extras,
                                       const struct nmfvar_validation *validation,
                                       struct nmfvar_score *scores,
                                       size_t scores_len,
                                       void *work,
                                       size_t work_bytes,
                                       struct nmfvar_selection *selection,
                                       struct nmfvar_report *report);
nmfvar_status nmfvar_validate_extended_f32(const nmfvar_series_f32 *series,
                                           const struct nmfvar_options *options,
                                           const nmfvar_extras_f32 *extras,
                                           const struct nmfvar_validation *validation,
                                           struct nmfvar_score *scores,
                                           size_t scores_len,
                                           void *work,
                                           size_t work_bytes,
                                           struct nmfvar_selection *selection,
                                           struct nmfvar_report *report);
nmfvar_status nmfvar_choose(const struct nmfvar_score *scores,
                            size_t scores_len,
                            struct nmfvar_selection *selection);
nmfvar_status nmfvar_ic_p(double sse, size_t n_rows, size_t n_vars, size_t rank, double *criteria);
nmfvar_status nmfvar_clusters(const nmfvar_series *weights,
                              double *memberships,
                              size_t memberships_len,
                              uint32_t *labels,
                              size_t labels_len,
                              struct nmfvar_report *report);
nmfvar_status nmfvar_clusters_f32(const nmfvar_series_f32 *weights,
                                  float *memberships,
                                  size_t memberships_len,
                                  uint32_t *labels,
                                  size_t labels_len,
                                  struct nmfvar_report *report);
nmfvar_status nmfvar_time_clusters(const nmfvar_model *model,
                                   const nmfvar_series *series,
                                   const nmfvar_series *covariates,
                                   double *memberships,
                                   size_t memberships_len,
                                   uint32_t *labels,
                                   size_t labels_len,
                                   struct nmfvar_report *report);
nmfvar_status nmfvar_time_clusters_f32(const nmfvar_model_f32 *model,
                                       const nmfvar_series_f32 *series,
                                       const nmfvar_series_f32 *covariates,
                                       float *memberships,
                                       size_t memberships_len,
                                       uint32_t *labels,
                                       size_t labels_len,
                                       struct nmfvar_report *report);
nmfvar_status nmfvar_variable_clusters(const nmfvar_model *model,
                                       double *memberships,
                                       size_t memberships_len,
                                       uint32_t *labels,
                                       size_t labels_len);
nmfvar_status nmfvar_variable_clusters_f32(const nmfvar_model_f32 *model,
                                           float *memberships,
                                           size_t memberships_len,
                                           uint32_t *labels,
                                           size_t labels_len);
nmfvar_status nmfvar_transitions(const nmfvar_model *model, double *out, size_t out_len);
nmfvar_status nmfvar_transitions_f32(const nmfvar_model_f32 *model, float *out, size_t out_len);
size_t nmfvar_impulse_response_work_bytes(const nmfvar_model *model);
size_t nmfvar_impulse_response_work_bytes_f32(const nmfvar_model_f32 *model);
nmfvar_status nmfvar_impulse_response(const nmfvar_model *model,
                                      const double *shock,
                                      size_t shock_len,
                                      size_t horizon,
                                      double *out,
                                      size_t out_len,
                                      void *work,
                                      size_t work_bytes);
nmfvar_status nmfvar_impulse_response_f32(const nmfvar_model_f32 *model,
                                          const float *shock,
                                          size_t shock_len,
                                          size_t horizon,
                                          float *out,
                                          size_t out_len,
                                          void *work,
                                          size_t work_bytes);
size_t nmfvar_long_run_mean_work_bytes(const nmfvar_model *model);
size_t nmfvar_long_run_mean_work_bytes_f32(const nmfvar_model_f32 *model);
nmfvar_status nmfvar_long_run_mean(const nmfvar_model *model,
                                   const double *covariates,
                                   size_t covariates_len,
                                   double *out,
                                   size_t out_len,
                                   void *work,
                                   size_t work_bytes);
nmfvar_status nmfvar_long_run_mean_f32(const nmfvar_model_f32 *model,
                                       const float *covariates,
                                       size_t covariates_len,
                                       float *out,
                                       size_t out_len,
                                       void *work,
                                       size_t work_bytes);
nmfvar_status nmfvar_cross_correlations(const nmfvar_series *series,
                                        size_t reference,
                                        size_t max_lag,
                                        uint32_t allow_missing,
                                        double *out,
                                        size_t out_len,
                                        struct nmfvar_report *report);
nmfvar_status nmfvar_cross_correlations_f32(const nmfvar_series_f32 *series,
                                            size_t reference,
                                            size_t max_lag,
                                            uint32_t allow_missing,
                                            float *out,
                                            size_t out_len,
                                            struct nmfvar_report *report);
size_t nmfvar_nmf_work_bytes(size_t n_times, size_t n_vars, const struct nmfvar_options *options);
size_t nmfvar_nmf_work_bytes_f32(size_t n_times,
                                 size_t n_vars,
                                 const struct nmfvar_options *options);
nmfvar_status nmfvar_nmf(const nmfvar_series *series,
                         const struct nmfvar_options *options,
                         double *basis,
                         size_t basis_len,
                         double *coefficients,
                         size_t coefficients_len,
                         void *work,
                         size_t work_bytes,
                         struct nmfvar_report *report);
nmfvar_status nmfvar_nmf_f32(const nmfvar_series_f32 *series,
                             const struct nmfvar_options *options,
                             float *basis,
                             size_t basis_len,
                             float *coefficients,
                             size_t coefficients_len,
                             void *work,
                             size_t work_bytes,
                             struct nmfvar_report *report);
size_t nmfvar_tri_nmf_work_bytes(size_t n_times,
                                 size_t n_vars,
                                 const struct nmfvar_options *options,
                                 const struct nmfvar_tri_options *tri);
size_t nmfvar_tri_nmf_work_bytes_f32(size_t n_times,
                                     size_t n_vars,
                                     const struct nmfvar_options *options,
                                     const struct nmfvar_tri_options *tri);
nmfvar_status nmfvar_tri_nmf(const nmfvar_series *series,
                             const struct nmfvar_options *options,
                             const struct nmfvar_tri_options *tri,
                             double *basis,
                             size_t basis_len,
                             double *theta,
                             size_t theta_len,
                             double *weights,
                             size_t weights_len,
                             void *work,
                             size_t work_bytes,
                             struct nmfvar_report *report);
nmfvar_status nmfvar_tri_nmf_f32(const nmfvar_series_f32 *series,
                                 const struct nmfvar_options *options,
                                 const struct nmfvar_tri_options *tri,
                                 float *basis,
                                 size_t basis_len,
                                 float *theta,
                                 size_t theta_len,
                                 float *weights,
                                 size_t weights_len,
                                 void *work,
                                 size_t work_bytes,
                                 struct nmfvar_report *report);
nmfvar_status nmfvar_gaussian_kernel(const nmfvar_series *points,
                                     const nmfvar_series *centres,
                                     double beta,
                                     double *out,
                                     size_t out_len);
nmfvar_status nmfvar_gaussian_kernel_f32(const nmfvar_series_f32 *points,
                                         const nmfvar_series_f32 *centres,
                                         float beta,
                                         float *out,
                                         size_t out_len);
#ifdef __cplusplus
}
#endif
#endif

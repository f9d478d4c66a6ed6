/* Put before the example fit, this makes it call nmfvar_fit_f32 in its least workspace. */

#include "nmfvar.h"

#define WORK_BYTES NMFVAR_FIT_MIN_WORK_BYTES_F32(N_VARS, RANK, LAGS)
#define nmfvar_fit_compact_f32 nmfvar_fit_f32

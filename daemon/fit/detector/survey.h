/* What a record shows of its detector and ramp before any curve is fitted to it. */
#pragma once

#include "daemon/fit/detector/clusters.h"
#include "daemon/fit/detector/response.h"
#include "daemon/fit/setup.h"

struct survey {
    struct clusters clusters; /* As stated, or else as measured. */
    double speed_V_per_s;     /* Of the ramp at the onset; 0 if it is not known. */
};

struct survey survey_record(const struct tpar_record *record, const struct tpar_setup *options);

struct response survey_response(const struct survey *survey, const struct tpar_setup *options);

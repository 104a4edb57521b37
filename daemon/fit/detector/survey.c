#include "daemon/fit/detector/survey.h"

struct survey survey_record(const struct tpar_record *record, const struct tpar_setup *options)
{
    (void)record;
    return (struct survey){NO_CLUSTERS, options->ramp_speed_V_per_s};
}

struct response survey_response(const struct survey *survey, const struct tpar_setup *options)
{
    return (struct response){.decay_V = survey->speed_V_per_s * options->response_time_s};
}

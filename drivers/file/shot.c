#include "drivers/file/shot.h"

#include <math.h>
#include <stdlib.h>

const char *const shot_kind_names[] = {"escapes", "bins", "photon_times", "count_trace",
                                       "analog_trace"};

struct shot_request shot_request_empty(void)
{
    return (struct shot_request){
        .channel = NAN,
        .time_unit_s = NAN,
        .ramp_time_unit_s = NAN,
        .voltage_unit_V = NAN,
        .detector_unit_V = NAN,
        .sample_period_s = NAN,
        .ramp_from_V = NAN,
        .ramp_to_V = NAN,
        .ramp_duration_s = NAN,
        .ramp_start_s = NAN,
        .ramp_meaning = RAMP_IS_UNTOLD,
    };
}

bool request_has_ramp(const struct shot_request *request)
{
    return request->ramp_table || !isnan(request->ramp_from_V);
}

enum ramp_meaning request_ramp_meaning(const struct shot_request *request,
                                       const struct column *column, enum ramp_meaning otherwise)
{
    return request->voltage_unit_is_energy && column_unit_SI(column, DIMENSION_VOLTAGE) == 0
               ? RAMP_IS_DEPTH
               : column_ramp_meaning(column, otherwise);
}

bool shot_has_times(const struct shot *shot)
{
    return shot->kind != SHOT_ESCAPES && shot->kind != SHOT_BINS;
}

void shot_free(struct shot *shot)
{
    if (!shot->table) {
        free(shot->voltage_V);
        free(shot->counts);
    }
    table_free(shot->table);
    series_free(&shot->detector);
    series_free(&shot->ramp);
    lacks_free(&shot->lacks);
    json_decref(shot->notes);
    json_decref(shot->sources);
    *shot = (struct shot){0};
}

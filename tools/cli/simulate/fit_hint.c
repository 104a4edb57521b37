#include "tools/cli/simulate/fit_hint.h"

#include <string.h>

#include "daemon/flags.h"
#include "drivers/sim/ramp_cycle.h"

static bool has_any(const json_t *known, const char *const *keys)
{
    while (*keys && !json_object_get(known, *keys))
        keys++;
    return *keys;
}

static void print_setting(const char *key, const char *value, FILE *file)
{
    const struct flag *flag = fit_flags;
    while (flag->name && !(flag->setting && strcmp(flag->setting, key) == 0))
        flag++;
    if (!flag->name)
        fprintf(file, " --set %s=%s", key, value);
    else if (!flag->value_name)
        fprintf(file, " --%s", flag->name);
    else
        fprintf(file, strchr(value, ' ') ? " --%s '%s'" : " --%s %s", flag->name, value);
}

void fit_hint_print(const struct shot_request *request, FILE *file)
{
    const struct sim_setup *setup = &request->setup;
    json_auto_t *known = sim_setup_known_settings(setup);
    /* The fit can apply no lag without times; on a straight ramp it is only an offset. */
    if (!shot_format_has_times(request->format))
        json_object_del(known, "ramp.delay");
    const bool is_timed = has_any(known, WORDS("plasma.species", "detector.response_time",
                                               "detector.paralysable", "ramp.delay"));
    if (!setup->is_real && !is_timed &&
        !has_any(known, WORDS("detector.saturation", "barrier.filter")))
        return;

    /* Left to --electrodes, to the default, and to the trace. */
    json_object_del(known, "barrier.source");
    if (setup->dead_time_s == 0)
        json_object_del(known, "detector.dead_time");
    json_object_del(known, "detector.threshold");

    fputs("tpar simulate: fit with", file);
    const char *key;
    json_t *value;
    json_object_foreach (known, key, value)
        print_setting(key, json_string_value(value), file);
    if (!shot_format_has_times(request->format) &&
        (is_timed || has_any(known, WORDS("detector.dead_time", "detector.dark_rate"))))
        fprintf(file, " --ramp-speed %gV/s", ramp_cycle_plan(setup).speed_V_per_s);
    fputc('\n', file);
}

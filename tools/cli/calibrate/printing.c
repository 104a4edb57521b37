#include "tools/cli/calibrate/printing.h"

#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"

enum {
    LINE_WIDTH = 96,
    LABEL_WIDTH = 23,
};

static const char *const standing_names[] = {NULL,          "measured",  "stated",    "upper_limit",
                                             "lower_limit", "not_fixed", "not_needed"};

struct unit {
    const char *name;
    double size;
};

static struct unit unit_for(enum quantity quantity, double value)
{
    static const struct unit times[] = {{"ns", 1e-9}, {"us", 1e-6}, {"ms", 1e-3}};
    static const struct unit rates[] = {{"Hz", 1}, {"kHz", 1e3}, {"MHz", 1e6}};
    const enum dimension dimension = quantity_kinds[quantity].dimension;
    if (quantity == QUANTITY_EFFICIENCY)
        return (struct unit){"%", 0.01};
    if (dimension != DIMENSION_TIME && dimension != DIMENSION_RATE)
        return (struct unit){quantity_symbol(dimension), 1};
    const struct unit *unit = dimension == DIMENSION_TIME ? times : rates;
    for (int i = 0; i < 2 && fabs(value) >= unit[1].size; i++)
        unit++;
    return *unit;
}

/* Enough for two digits of `size`. */
static int decimals_for(double size)
{
    return size > 0 ? (int)fmin(fmax(1 - floor(log10(size)), 0), 9) : 0;
}

static void print_finding(FILE *file, enum quantity quantity, const struct finding *finding)
{
    const struct estimate estimate = finding->estimate;
    const struct unit unit = unit_for(quantity, fmax(fabs(estimate.value), estimate.error));
    const double value = estimate.value / unit.size, error = estimate.error / unit.size;
    const char *name = quantity == QUANTITY_SATURATION ? "particles" : unit.name;
    const char *space = *name ? " " : "";
    const bool is_near_one = quantity == QUANTITY_CLUSTER_SIZE || quantity == QUANTITY_FANO;
    if (finding->standing == STANDING_MEASURED)
        fprintf(file, "%.*f +- %.*f%s%s", decimals_for(error), value, decimals_for(error), error,
                space, name);
    else if (finding->standing == STANDING_STATED)
        fprintf(file, "%g%s%s, as stated", value, space, name);
    else if (finding->standing == STANDING_ABOVE)
        fprintf(file, "none seen; over %.2g%s%s", value, space, name);
    else if (finding->standing == STANDING_BELOW)
        fprintf(file, "%s seen; under %.*f%s%s", is_near_one ? "no clusters" : "none",
                decimals_for(value - is_near_one), value, space, name);
    else
        fputs(finding->standing == STANDING_NOT_FIXED ? "not fixed" : "not needed", file);
}

static void print_wrapped(FILE *file, const char *lead, const char *text)
{
    while (*text) {
        size_t length = strlen(text);
        if (length > LINE_WIDTH - strlen(lead))
            for (length = LINE_WIDTH - strlen(lead); length > 1 && text[length] != ' ';)
                length--;
        fprintf(file, "%s%.*s\n", lead, (int)length, text);
        text += length + (text[length] == ' ');
    }
}

void calibration_print_left_out(FILE *file, const struct gathered *gathered)
{
    for (size_t i = 0; i < json_array_size(gathered->left_out); i++) {
        const json_t *entry = json_array_get(gathered->left_out, i);
        fputs("left out ", file);
        text_print(file, json_string_value(json_object_get(entry, "shot")));
        fputs(": ", file);
        text_print(file, json_string_value(json_object_get(entry, "reason")));
        fputc('\n', file);
    }
}

static void print_heading(FILE *file, const struct calibration *calibration,
                          const struct shot_set *shots)
{
    double slowest = INFINITY, fastest = 0;
    for (size_t i = 0; i < shots->count; i++) {
        slowest = fmin(slowest, shots->each[i]->speed_V_per_s);
        fastest = fmax(fastest, shots->each[i]->speed_V_per_s);
    }
    fprintf(file, "%zu shot%s of %s, at about %.*f K", shots->count, shots->count == 1 ? "" : "s",
            readout_names[shots->each[0]->readout], decimals_for(calibration->temperature_K),
            calibration->temperature_K);
    if (shots->each[0]->has_clock && fastest > 1.1 * slowest)
        fprintf(file, " and %.3g to %.3g V/s", slowest, fastest);
    else if (shots->each[0]->has_clock)
        fprintf(file, " and %.3g V/s", (slowest + fastest) / 2);
    fputc('\n', file);
}

void calibration_print_table(FILE *file, const struct calibration *calibration,
                             const struct gathered *gathered)
{
    print_heading(file, calibration, &gathered->shots);
    calibration_print_left_out(file, gathered);
    fputc('\n', file);
    for (enum quantity i = 0; i < QUANTITY_COUNT; i++) {
        const struct finding *finding = &calibration->findings[i];
        if (finding->standing == STANDING_ABSENT)
            continue;
        fprintf(file, "%-*s", LABEL_WIDTH, quantity_kinds[i].label);
        print_finding(file, i, finding);
        if (i == QUANTITY_DEAD_TIME && calibration->paralysis != PARALYSIS_UNTOLD)
            fputs(calibration->paralysis == PARALYSIS_YES ? ", paralysable" : ", not paralysable",
                  file);
        fputc('\n', file);
        if (finding->remark)
            print_wrapped(file, "    ", finding->remark);
    }
    for (size_t i = 0; i < calibration->note_count; i++) {
        fputc('\n', file);
        print_wrapped(file, "", calibration->notes[i]);
    }
    fputc('\n', file);
}

static void set_share(json_t *settings, const char *key, struct estimate estimate)
{
    json_object_set_new(settings, key,
                        json_sprintf("%.2g%%", 100 * fmin(estimate.error / estimate.value, 0.5)));
}

static json_t *settings_of(const struct calibration *calibration, const struct gathered *gathered)
{
    const struct finding *findings = calibration->findings;
    json_t *settings = json_copy(gathered->reading);
    for (enum quantity i = 0; i < QUANTITY_COUNT; i++) {
        const char *key = quantity_kinds[i].setting;
        const struct estimate estimate = findings[i].estimate;
        const enum standing standing = findings[i].standing;
        const struct unit unit = unit_for(i, estimate.value);
        if (key && (standing == STANDING_MEASURED || standing == STANDING_STATED))
            json_object_set_new(settings, key,
                                json_sprintf("%.*g%s", standing == STANDING_STATED ? 9 : 4,
                                             estimate.value / unit.size, unit.name));
        else if ((standing == STANDING_BELOW &&
                  (i == QUANTITY_CLUSTER_SIZE || i == QUANTITY_FANO)) ||
                 (i == QUANTITY_CLUSTER_SIZE &&
                  findings[QUANTITY_EFFICIENCY].standing == STANDING_MEASURED))
            json_object_set_new(settings, key, json_string("1"));

        /* A fit multiplies the efficiency by the stated cluster size, whose error then cancels. */
        if (i == QUANTITY_EFFICIENCY && standing == STANDING_MEASURED)
            set_share(settings, "detector.efficiency_uncertainty",
                      findings[QUANTITY_YIELD].estimate);
        if (i == QUANTITY_RESPONSE_TIME && standing == STANDING_MEASURED)
            set_share(settings, "detector.response_time_uncertainty", estimate);
        if (i == QUANTITY_DEAD_TIME && calibration->paralysis != PARALYSIS_UNTOLD)
            json_object_set_new(
                settings, "detector.paralysable",
                json_string(calibration->paralysis == PARALYSIS_YES ? "yes" : "no"));
    }
    return settings;
}

void calibration_print_settings(FILE *file, const struct calibration *calibration,
                                const struct gathered *gathered)
{
    fputs("# From tpar calibrate: ", file);
    print_heading(file, calibration, &gathered->shots);
    for (size_t i = 0; i < calibration->note_count; i++)
        print_wrapped(file, "# ", calibration->notes[i]);
    json_auto_t *settings = settings_of(calibration, gathered);
    const char *key, *last = "";
    json_t *value;
    json_object_foreach (settings, key, value) {
        const int length = (int)strcspn(key, ".");
        if (strncmp(key, last, (size_t)length + 1) != 0)
            fprintf(file, "[%.*s]\n", length, key);
        fprintf(file, "%s = %s\n", key + length + 1, json_string_value(value));
        last = key;
    }
}

static json_t *finding_to_json(const struct finding *finding)
{
    const enum standing standing = finding->standing;
    const bool is_limit = standing == STANDING_BELOW || standing == STANDING_ABOVE;
    const bool has_value = standing == STANDING_MEASURED || standing == STANDING_STATED;
    return json_pack("{ss so? so? so? ss?}", "status", standing_names[standing], "value",
                     has_value ? json_real(finding->estimate.value) : NULL, "uncertainty",
                     standing == STANDING_MEASURED ? json_real(finding->estimate.error) : NULL,
                     "limit", is_limit ? json_real(finding->estimate.value) : NULL, "remark",
                     finding->remark);
}

json_t *calibration_to_json(const struct calibration *calibration, const struct gathered *gathered)
{
    json_t *json = json_object(), *shots = json_array(), *notes = json_array();
    for (int i = 0; i < QUANTITY_COUNT; i++)
        if (calibration->findings[i].standing != STANDING_ABSENT)
            json_object_set_new(json, quantity_kinds[i].key,
                                finding_to_json(&calibration->findings[i]));
    json_object_set_new(json, "paralysable",
                        calibration->paralysis == PARALYSIS_UNTOLD
                            ? json_null()
                            : json_boolean(calibration->paralysis == PARALYSIS_YES));
    for (size_t i = 0; i < gathered->shots.count; i++) {
        const struct warm_shot *shot = gathered->shots.each[i];
        const double temperature_K = warm_shot_temperature_K(shot);
        json_array_append_new(shots,
                              json_pack("{so sf so?}", "shot", text_to_json(shot->name),
                                        "temperature_K", temperature_K, "ramp_speed_V_per_s",
                                        shot->has_clock ? json_real(shot->speed_V_per_s) : NULL));
    }
    for (size_t i = 0; i < calibration->note_count; i++)
        json_array_append_new(notes, json_string(calibration->notes[i]));
    json_object_update_new(json, json_pack("{so so sf so sO}", "settings",
                                           settings_of(calibration, gathered), "notes", notes,
                                           "scatter", calibration->scatter, "shots", shots,
                                           "left_out", gathered->left_out));
    return json;
}

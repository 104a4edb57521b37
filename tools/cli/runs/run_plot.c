#include "tools/cli/runs/run_plot.h"

#include <stdlib.h>

#include "tools/cli/fit/figures.h"
#include "tools/cli/result_text.h"

json_t *run_bins(const json_t *curve)
{
    json_t *bins = json_array();
    for (size_t i = 0; i < json_array_size(json_object_get(curve, "counts")); i++) {
        const double high_V = result_item(curve, "edges_V", i),
                     low_V = result_item(curve, "edges_V", i + 1);
        const double centre_V = (high_V + low_V) / 2;
        json_array_append_new(bins,
                              json_pack("{so? so? so? so? sb}", "barrier_V", json_real(centre_V),
                                        "width_V", json_real(high_V - low_V), "counts",
                                        json_real(result_item(curve, "counts", i)), "fitted",
                                        json_real(result_item(curve, "fitted", i)), "in_window",
                                        centre_V <= result_item(curve, "window_V", 0) &&
                                            centre_V >= result_item(curve, "window_V", 1)));
        if (json_object_get(curve, "ramp_sign"))
            json_object_set_new(json_array_get(bins, i), "ramp_V",
                                json_real(result_field(curve, "ramp_sign") * centre_V));
    }
    return bins;
}

void run_plot_write(FILE *file, const json_t *details, struct temperature_unit unit)
{
    const json_t *result = json_object_get(details, "result");
    const char *shot_id = json_string_value(json_object_get(result, "shot_id"));
    char label[1024], *source = result_file_text(result);
    snprintf(label, sizeof label, "Run %.0f%s%s%s%s", result_field(result, "run"),
             shot_id ? ", shot " : "", shot_id ? shot_id : "", source ? ", file " : "",
             source ? source : "");
    free(source);
    struct plot_sheet *sheet = plot_sheet_new();
    figure_of_fit(sheet, label, result, json_object_get(details, "curve"), unit);
    figure_of_estimates(sheet, json_object_get(details, "estimates"), unit);
    plot_sheet_end(sheet, file);
}

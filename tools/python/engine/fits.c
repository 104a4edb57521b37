#include "tools/python/engine/fits.h"

#include "daemon/analysis/options.h"
#include "daemon/reanalysis/like_runs.h"
#include "tools/python/engine/sources.h"

static json_t *result_with_curve(const struct fitted_file *fit)
{
    return json_pack("{sO so?}", "result", fit->result, "curve", analysis_curve(fit->analysis));
}

json_t *fits_answer_single(const struct call *call, struct error *error)
{
    struct fitted_source fitted;
    json_t *answer =
        source_fit(call, call->request, &fitted, error) ? result_with_curve(&fitted.fit) : NULL;
    fitted_source_free(&fitted);
    return answer;
}

json_t *fits_answer_window_scan(const struct call *call, struct error *error)
{
    struct fitted_source fitted;
    json_t *answer = source_fit(call, call->request, &fitted, error)
                         ? analysis_window_scan(fitted.fit.analysis)
                         : NULL;
    fitted_source_free(&fitted);
    return answer;
}

static bool any_is_recorded(const json_t *sources)
{
    for (size_t i = 0; i < json_array_size(sources); i++)
        if (json_object_get(json_array_get(sources, i), "recorded"))
            return true;
    return false;
}

/* Only one of `like` and `files` is used. */
struct gathering {
    bool is_recorded;
    struct like_runs like;
    struct joint_runs files;
    struct tpar_setup options; /* Of the files, which share their settings. */
};

static bool gather(const struct call *call, const json_t *source, struct gathering *gathering,
                   json_t *fits, struct error *error)
{
    struct fitted_source fitted;
    bool is_added = source_fit(call, source, &fitted, error);
    if (is_added && gathering->is_recorded) {
        like_runs_add(&gathering->like, json_integer_value(json_object_get(source, "number")),
                      fitted.settings,
                      &(struct refitted_run){fitted.fit.result, fitted.fit.analysis});
    } else if (is_added) {
        joint_runs_add(&gathering->files, fitted.fit.analysis, fitted.fit.result);
        is_added = options_from_settings(fitted.settings, &gathering->options, error);
    }
    if (is_added)
        json_array_append_new(fits, result_with_curve(&fitted.fit));
    fitted_source_free(&fitted);
    return is_added;
}

json_t *fits_answer_joint(const struct call *call, struct error *error)
{
    const json_t *sources = json_object_get(call->request, "sources");
    struct gathering gathering = {any_is_recorded(sources)};
    json_auto_t *fits = json_array();
    bool is_gathered = json_array_size(sources) > 0 || FAIL(error, "there is nothing to fit");
    for (size_t i = 0; is_gathered && i < json_array_size(sources); i++)
        is_gathered = gather(call, json_array_get(sources, i), &gathering, fits, error);

    tpar_setup_use_curves(&gathering.options, call->curves);
    json_t *result = !is_gathered            ? NULL
                     : gathering.is_recorded ? like_runs_fit(&gathering.like, error)
                                             : joint_runs_fit(&gathering.files, &gathering.options);
    like_runs_free(&gathering.like);
    joint_runs_free(&gathering.files);
    return result ? json_pack("{sO so}", "fits", fits, "result", result) : NULL;
}

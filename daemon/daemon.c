#include "daemon/daemon.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "daemon/control.h"
#include "daemon/sim_solver.h"
#include "daemon/sockets.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    STATUS_PERIOD_MS = 1000
};

struct daemon {
    uv_loop_t loop;
    struct settings *settings;
    const struct driver *driver;
    void *source; /* NULL once closed. */
    struct sockets sockets;
    struct publisher publisher;
    struct recorder recorder;
    struct sequencer *sequencer;
    struct intake *intake;
    struct control *control;

    uv_timer_t heartbeat;
    uv_idle_t errands; /* Hooks only note what is to be done, and this does it. */
    double started_s, last_reading_s;

    struct settings *reloaded; /* Waiting for a pause between runs, or NULL. */
    json_t *settings_error;    /* Why the last reload was refused, or NULL. */
    int64_t reload_count;
    bool is_stopping, has_failed, has_told_of_cache;
    struct error failure;
};

static const char *state_name(const struct daemon *daemon)
{
    if (daemon->is_stopping)
        return "stopping";
    if (recorder_open_run(&daemon->recorder))
        return "running";
    return intake_is_armed(daemon->intake) ? "idle" : "disarmed";
}

json_t *daemon_status(struct daemon *daemon)
{
    const struct recorder *recorder = &daemon->recorder;
    const int64_t run = recorder_open_run(recorder), last_run = recorder->last_ended_run;
    json_t *status = json_pack(
        "{ss so? so? so ss sf ss ss sI s{sI sb sO?}}", "state", state_name(daemon), "run",
        run ? json_integer(run) : NULL, "last_run", last_run ? json_integer(last_run) : NULL,
        "storage", log_writer_health(recorder->log), "program_version", TPAR_VERSION, "started_s",
        daemon->started_s, "publish", daemon->sockets.publish_endpoint, "control",
        daemon->sockets.control_endpoint, "clients_refused",
        (json_int_t)daemon->sockets.refused_count, "reload", "count",
        (json_int_t)daemon->reload_count, "pending", daemon->reloaded != NULL, "error",
        daemon->settings_error);
    json_object_update_new(status, recorder_status(recorder));
    json_object_update_new(status, intake_status(daemon->intake));
    json_object_update_new(status, sequencer_status(daemon->sequencer));
    return status;
}

static json_t *status_for_control(void *context)
{
    return daemon_status(context);
}

static void publish_status(struct daemon *daemon)
{
    json_auto_t *status = daemon_status(daemon);
    publisher_send(&daemon->publisher, TOPIC_STATUS, status);
    const char *cache_message = json_string_value(json_object_get(status, "cache_message"));
    if (cache_message && !daemon->has_told_of_cache)
        text_report("tpard", cache_message);
    daemon->has_told_of_cache = cache_message;
}

static void run_errands(uv_idle_t *errands);

static void on_change(void *context)
{
    struct daemon *daemon = context;
    uv_idle_start(&daemon->errands, run_errands);
}

static void on_storage_change(void *context)
{
    struct daemon *daemon = context;
    json_auto_t *health = log_writer_health(daemon->recorder.log);
    const char *message = json_string_value(json_object_get(health, "message"));
    text_report("tpard: storage", message ? message : "All is well again.");
    on_change(daemon);
}

static void print_result(const json_t *result)
{
    char shot[512], setup[256];
    report_describe_shot(result, shot, sizeof shot);
    report_describe_setup(result, setup, sizeof setup);
    const char *detail = json_string_value(json_object_get(result, "message"));
    if (!detail)
        detail = json_string_value(json_object_get(result, "file"));
    const bool is_kept =
        json_is_true(json_object_get(result, "stored")) || json_object_get(result, "rescue_file");
    struct error report;
    error_set(&report, "run %lld: %s%s%s%s%s",
              (long long)json_integer_value(json_object_get(result, "run")), shot,
              is_kept ? "" : "; NOT STORED", detail ? "; " : "", detail ? detail : "", setup);
    text_report("tpard", report.message);
}

static void on_result(void *context, json_t *result)
{
    struct daemon *daemon = context;
    waits_offer_result(control_waits(daemon->control), result, true);
    if (!settings_flag(daemon->settings, "daemon.quiet"))
        print_result(result);
    on_change(daemon);
}

static void on_judge(void *context, const json_t *result, json_t *facts)
{
    struct daemon *daemon = context;
    sequencer_judge(daemon->sequencer, result, facts);
}

static void on_renamed(void *context, json_t *result)
{
    struct daemon *daemon = context;
    waits_offer_result(control_waits(daemon->control), result, false);
}

static void on_edited(void *context, int64_t imported_run)
{
    struct daemon *daemon = context;
    if (imported_run)
        control_offer_import(daemon->control, imported_run);
    on_change(daemon);
}

static void on_saved(void *context, uint64_t save, const struct error *failure)
{
    struct daemon *daemon = context;
    if (failure)
        text_report("tpard: a restart would forget the pending next", failure->message);
    waits_offer_save(control_waits(daemon->control), save, failure);
}

static void on_abandoned(void *context, const char *shot_id, const char *cause)
{
    struct daemon *daemon = context;
    waits_abandon_shot(control_waits(daemon->control), shot_id, cause);
}

static void on_finished(void *context, const struct error *failure)
{
    struct daemon *daemon = context;
    if (failure && !daemon->has_failed) {
        daemon->has_failed = true;
        daemon->failure = *failure;
    }
    daemon_stop(daemon);
}

void daemon_stop(struct daemon *daemon)
{
    daemon->is_stopping = true;
    on_change(daemon);
}

static void close_source(struct daemon *daemon)
{
    if (daemon->source)
        daemon->driver->close(daemon->source);
    daemon->source = NULL;
    intake_end_stream(daemon->intake);
}

/* A device can be open only once, so the old settings must let go before the new can be tried. */
static bool reopen_source(struct daemon *daemon, const struct settings *settings,
                          struct error *error)
{
    close_source(daemon);
    daemon->source = driver_open(daemon->driver, settings, sim_solve, error);
    const bool is_open = daemon->source;
    struct error failure;
    if (is_open)
        intake_use_settings(daemon->intake, settings, error); /* With no stream it cannot fail. */
    else
        daemon->source = driver_open(daemon->driver, daemon->settings, sim_solve, &failure);
    if (daemon->source)
        daemon->driver->start(daemon->source, &daemon->loop, intake_sink(daemon->intake));
    else
        on_finished(daemon, &failure);
    return is_open;
}

static bool use_settings(struct daemon *daemon, const struct settings *settings,
                         struct error *error)
{
    const struct driver *driver = daemon->driver;
    if (!driver->adopt && config_differs(daemon->settings, settings, driver->name))
        return reopen_source(daemon, settings, error);
    return (!driver->adopt || driver->adopt(daemon->source, settings, error)) &&
           intake_use_settings(daemon->intake, settings, error);
}

static void conclude_reload(struct daemon *daemon, const struct error *refusal)
{
    settings_free(daemon->reloaded);
    daemon->reloaded = NULL;
    json_decref(daemon->settings_error);
    daemon->settings_error = refusal ? text_to_json(refusal->message) : NULL;
    daemon->reload_count++;
    if (refusal)
        text_report("tpard: the old settings stay", refusal->message);
    else
        text_report("tpard", "the new settings are in use");
    on_change(daemon);
}

static void apply_reload(struct daemon *daemon)
{
    struct settings *settings = daemon->reloaded;
    struct error error;
    const bool is_applied = use_settings(daemon, settings, &error);
    if (is_applied) {
        daemon->reloaded = daemon->settings;
        daemon->settings = settings;
    }
    conclude_reload(daemon, is_applied ? NULL : &error);
}

static bool check_reload(const struct daemon *daemon, const struct settings *settings,
                         struct error *error)
{
    static const char *const fixed[] = {"daemon", "security", "log"};
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        if (config_differs(daemon->settings, settings, fixed[i]))
            return FAIL(error, "a change in the section %s needs a restart", fixed[i]);
    return daemon_check_settings(settings, daemon->driver, error);
}

void daemon_reload(struct daemon *daemon, struct settings *settings, const struct error *failure)
{
    struct error error;
    settings_free(daemon->reloaded);
    daemon->reloaded = settings;
    if (!settings || !check_reload(daemon, settings, &error))
        conclude_reload(daemon, settings ? &error : failure);
    on_change(daemon);
}

static void run_errands(uv_idle_t *errands)
{
    struct daemon *daemon = errands->data;
    intake_resume(daemon->intake);
    /* The rest of a saved run is a moment away, and would otherwise be taken again. */
    const bool is_busy = intake_is_busy(daemon->intake);
    if (daemon->is_stopping && !(is_busy && daemon->driver->timing == SOURCE_SAVED))
        close_source(daemon);
    else if (daemon->reloaded && !is_busy)
        apply_reload(daemon);
    uv_idle_stop(errands);
    publish_status(daemon);
    if (daemon->is_stopping && !daemon->source && !daemon->recorder.first)
        uv_stop(&daemon->loop);
}

static void on_heartbeat(uv_timer_t *heartbeat)
{
    struct daemon *daemon = heartbeat->data;
    const double now_s = clock_steady_s();
    intake_take_reading(daemon->intake, now_s - daemon->last_reading_s);
    daemon->last_reading_s = now_s;
    sequencer_tick(daemon->sequencer);
    on_change(daemon);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

static void release(struct daemon *daemon)
{
    uv_walk(&daemon->loop, close_handle, NULL);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
    sockets_close(&daemon->sockets);
    publisher_destroy(&daemon->publisher);
    if (daemon->control)
        control_free(daemon->control);
    if (daemon->intake)
        intake_free(daemon->intake);
    if (daemon->sequencer)
        sequencer_free(daemon->sequencer);
    settings_free(daemon->settings);
    settings_free(daemon->reloaded);
    json_decref(daemon->settings_error);
    free(daemon);
}

struct daemon *daemon_open(struct settings *settings, const struct driver *driver,
                           struct error *error)
{
    struct daemon *daemon = memory_new(1, sizeof *daemon);
    *daemon = (struct daemon){.settings = settings, .driver = driver, .started_s = clock_wall_s()};
    uv_loop_t *loop = &daemon->loop;
    if (uv_loop_init(loop) != 0)
        memory_exhausted();
    uv_timer_init(loop, &daemon->heartbeat);
    uv_idle_init(loop, &daemon->errands);
    daemon->heartbeat.data = daemon->errands.data = daemon;

    /* The log comes last, so that a daemon that cannot start leaves it untouched. */
    const bool is_bound = sockets_open(&daemon->sockets, settings, loop, error);
    publisher_init(&daemon->publisher, daemon->sockets.publish);
    if (!is_bound || !(daemon->source = driver_open(driver, settings, sim_solve, error)) ||
        !recorder_open(&daemon->recorder, settings, loop, &daemon->publisher,
                       (struct recorder_listener){daemon, on_judge, on_result, on_renamed,
                                                  on_storage_change, on_edited},
                       error)) {
        if (daemon->source)
            driver->close(daemon->source);
        release(daemon);
        return NULL;
    }
    daemon->sequencer =
        sequencer_new(settings, driver->timing, &daemon->recorder, loop,
                      (struct sequencer_listener){daemon, on_change, on_saved, on_abandoned});
    daemon->intake = intake_new(settings, driver, &daemon->recorder, daemon->sequencer,
                                (struct intake_listener){daemon, on_change, on_finished});
    daemon->control = control_start(
        loop,
        (struct control_parts){daemon->sockets.control, settings, daemon->sequencer, daemon->intake,
                               &daemon->recorder, status_for_control, on_change, daemon});
    sequencer_recall(daemon->sequencer, settings_text(settings, "log.db"));
    return daemon;
}

uv_loop_t *daemon_loop(struct daemon *daemon)
{
    return &daemon->loop;
}

bool daemon_run(struct daemon *daemon, struct error *error)
{
    daemon->last_reading_s = clock_steady_s();
    uv_update_time(&daemon->loop);
    uv_timer_start(&daemon->heartbeat, on_heartbeat, STATUS_PERIOD_MS, STATUS_PERIOD_MS);
    on_change(daemon);
    daemon->driver->start(daemon->source, &daemon->loop, intake_sink(daemon->intake));
    uv_run(&daemon->loop, UV_RUN_DEFAULT);

    control_stop(daemon->control);
    bool is_done = recorder_close(&daemon->recorder, error);
    if (is_done && daemon->has_failed) {
        *error = daemon->failure;
        is_done = false;
    }
    release(daemon);
    return is_done;
}

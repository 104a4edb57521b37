/* tpard: the command line, signals and systemd around the daemon. */
#include <signal.h>
#include <systemd/sd-daemon.h>

#include "daemon/command_line.h"
#include "daemon/daemon.h"
#include "daemon/flags.h"
#include "daemon/run_parameters.h"
#include "daemon/table_files.h"
#include "proto/memory.h"

static const int signal_numbers[] = {SIGINT, SIGTERM, SIGHUP};

struct service {
    const struct arguments *arguments;
    struct daemon *daemon;
    uv_signal_t signals[COUNT_OF(signal_numbers)];
    uv_timer_t watchdog;
};

static struct settings *load_settings(const struct arguments *arguments, struct error *error)
{
    struct settings *settings = arguments_load_settings(arguments, error);
    if (settings && table_files_load(settings, error))
        return settings;
    settings_free(settings);
    return NULL;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct service *service = handle->data;
    struct error error;
    if (number == SIGHUP) {
        daemon_reload(service->daemon, load_settings(service->arguments, &error), &error);
    } else {
        sd_notify(0, "STOPPING=1");
        daemon_stop(service->daemon);
    }
}

static void feed_watchdog(uv_timer_t *timer)
{
    (void)timer;
    sd_notify(0, "WATCHDOG=1");
}

/* With its last handle for a signal, libuv restores the default action, which would kill a daemon
 * that is still sending its last results. These handles are never closed, and their loop never
 * runs. */
static void catch_signals_until_exit(void)
{
    static uv_signal_t handles[COUNT_OF(signal_numbers)];
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++) {
        uv_signal_init(uv_default_loop(), &handles[i]);
        uv_signal_start(&handles[i], on_signal, signal_numbers[i]);
    }
}

static void attach(struct service *service)
{
    uv_loop_t *loop = daemon_loop(service->daemon);
    for (size_t i = 0; i < COUNT_OF(signal_numbers); i++) {
        uv_signal_init(loop, &service->signals[i]);
        service->signals[i].data = service;
        uv_signal_start(&service->signals[i], on_signal, signal_numbers[i]);
    }
    uint64_t period_us;
    if (sd_watchdog_enabled(0, &period_us) > 0) {
        uv_timer_init(loop, &service->watchdog);
        uv_timer_start(&service->watchdog, feed_watchdog, 0, period_us / 4000 + 1);
    }
}

static void announce(struct daemon *daemon)
{
    const char *driver, *publish, *control, *path;
    json_auto_t *status = daemon_status(daemon);
    json_unpack(status, "{ss ss ss s{ss}}", "driver", &driver, "publish", &publish, "control",
                &control, "storage", "path", &path);
    fprintf(stderr, "tpard: driver %s, publishing on %s, control on %s, log %s\n", driver, publish,
            control, path);
    sd_notify(0, "READY=1");
}

static enum exit_code run(const struct arguments *arguments)
{
    if (arguments_value(arguments, "print-config")) {
        settings_write_annotated(arguments->settings, stdout);
        return EXIT_DONE;
    }
    struct error error;
    struct settings *settings = arguments->settings;
    const struct driver *driver = driver_named(settings_text(settings, "daemon.driver"), &error);
    if (!driver || !table_files_load(settings, &error) ||
        !daemon_check_settings(settings, driver, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    if (arguments_value(arguments, "check"))
        return EXIT_DONE;

    /* A closed terminal or a limit on file size must not cost a run. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    struct service service = {arguments, daemon_open(settings_copy(settings), driver, &error)};
    if (!service.daemon)
        return arguments_fail(arguments, EXIT_FAILED, &error);
    attach(&service);
    catch_signals_until_exit();
    announce(service.daemon);
    return daemon_run(service.daemon, &error) ? EXIT_DONE
                                              : arguments_fail(arguments, EXIT_FAILED, &error);
}

static const struct command tpard_command = {
    .name = "tpard",
    .summary = "Measure the temperature of each run live, publish it, and log the run.",
    .details =
        "With no arguments it runs the simulator. SIGINT and SIGTERM finish the log and exit "
        "0.\nSIGHUP reloads the settings between runs.",
    .example = "tpard --set sim.temperature=2.66K --db runs.db --runs 10",
    .flags =
        (const struct flag[]){
            {"driver", "sim|replay|comedi|file", "where the data comes from (sim)",
             "daemon.driver"},
            {"folder", "DIR", "the folder that the driver file watches", "file.folder"},
            {"db", "FILE", "the run log (tpar.db)", "log.db"},
            {"publish", "ENDPOINT", "for subscribers (tcp://127.0.0.1:5560)", "daemon.publish"},
            {"control", "ENDPOINT", "for requests (tcp://127.0.0.1:5561)", "daemon.control"},
            PARAMETER_FLAG,
            NAME_TEMPLATE_FLAG,
            {"runs", "N", "exit after N runs", "daemon.runs"},
            {"quiet", NULL, "do not print each run's result", "daemon.quiet"},
            {"check", NULL, "check the settings, and open nothing"},
            {"print-config", NULL, "print a settings file that explains every key"},
            {NULL},
        },
    .shared_flags = {input_flags, fit_flags},
    .takes_settings = true,
    .run = run,
};

int main(int argc, char **argv)
{
    return (int)command_main(&tpard_command, argc, argv);
}

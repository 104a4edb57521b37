/* tpar watch: the live temperature in a terminal. */
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "daemon/analysis/report.h"
#include "proto/clock.h"
#include "proto/text.h"
#include "proto/wire/subscription.h"
#include "tools/cli/client/session.h"
#include "tools/cli/result_text.h"

enum {
    POLL_MS = 100
};

/* The status comes every second. */
static const double SILENCE_s = 3;

/* Where lines cannot be redrawn, estimates come no faster than this. */
static const double LINE_PERIOD_s = 0.1;

struct view {
    const char *endpoint;
    bool is_terminal;
    struct temperature_unit unit;
    char reading[600];                    /* The latest estimate or result; empty before one. */
    double reading_s, heard_s, printed_s; /* On the steady clock. */
    bool is_unprinted, is_silent;
    const char *refusal; /* As last shown. */
    json_t *problems;    /* As the status last gave them. */
    int64_t seq, result_count, curves_pending;
};

static void begin_line(const struct view *view, const char *text)
{
    fputs(view->is_terminal ? "\r\033[K" : "", stdout);
    text_print(stdout, text);
}

static void print_line(const struct view *view, const char *text)
{
    begin_line(view, text);
    putchar('\n');
}

/* It leaves out the set-up, which the final line has, so that a redrawn line has room for alarms.
 */
static void take_reading(struct view *view, const json_t *message, const char *kind)
{
    char summary[512];
    report_describe_shot_in(message, view->unit, summary, sizeof summary);
    snprintf(view->reading, sizeof view->reading, "run %lld %s %s",
             (long long)json_integer_value(json_object_get(message, "run")), kind, summary);
    view->reading_s = clock_steady_s();
}

static void take_result(struct view *view, const json_t *result)
{
    take_reading(view, result, "final");
    begin_line(view, view->reading);
    fputs(json_is_true(json_object_get(result, "stored")) ? "" : "; NOT STORED", stdout);
    result_end_line(result);
    view->is_unprinted = false;
}

static void take_status(struct view *view, const json_t *status)
{
    view->curves_pending = json_integer_value(json_object_get(status, "curves_pending"));
    json_t *problems =
        json_pack("[O?O?O?s?]", json_object_get(json_object_get(status, "trouble"), "message"),
                  json_object_get(json_object_get(status, "storage"), "message"),
                  json_object_get(status, "cache_message"),
                  view->curves_pending > 0
                      ? "solving the trap's curves; estimates may be provisional, and results late"
                      : NULL);
    for (size_t i = 0; i < json_array_size(problems); i++) {
        const json_t *problem = json_array_get(problems, i);
        if (json_is_string(problem) && !json_equal(problem, json_array_get(view->problems, i)))
            print_line(view, json_string_value(problem));
    }
    json_decref(view->problems);
    view->problems = problems;
}

static void take_message(struct view *view, enum topic topic, const json_t *message)
{
    const int64_t seq = json_integer_value(json_object_get(message, "seq"));
    if (view->seq > 0 && seq != view->seq + 1)
        print_line(view,
                   seq > view->seq ? "some messages were missed" : "the daemon has restarted");
    view->seq = seq;
    if (topic == TOPIC_ESTIMATE) {
        take_reading(view, message, "live ");
        view->is_unprinted = true;
    } else if (topic == TOPIC_RUN_END) {
        take_result(view, message);
    } else if (topic == TOPIC_STATUS) {
        take_status(view, message);
    }
}

static void report_refusal(struct view *view, const char *refusal)
{
    if (refusal && refusal != view->refusal) {
        fputs(view->is_terminal ? "\r\033[K" : "", stdout);
        fflush(stdout);
        text_report(view->endpoint, refusal);
    }
    view->refusal = refusal;
}

static void draw(struct view *view)
{
    const double now_s = clock_steady_s();
    const bool was_silent = view->is_silent;
    char line[1024];
    view->is_silent = now_s - view->heard_s > SILENCE_s;
    if (view->is_silent)
        snprintf(line, sizeof line, "nothing from %s for %.0f s; %s", view->endpoint,
                 now_s - view->heard_s, view->refusal ? "trying again" : "is tpard running?");
    else if (*view->reading)
        snprintf(line, sizeof line, "%5.1f s old: %s", now_s - view->reading_s, view->reading);
    else
        snprintf(line, sizeof line, "waiting for a run");

    if (view->is_terminal) {
        char solving[48] = "";
        if (view->curves_pending > 0 && !view->is_silent)
            snprintf(solving, sizeof solving, "(%lld curves to solve) ",
                     (long long)view->curves_pending);
        struct winsize size = {0};
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
        const int width = size.ws_col > 1 ? size.ws_col - 1 : 79, used = (int)strlen(solving);
        printf("\r%.*s%.*s\033[K", width, solving, width > used ? width - used : 0, line);
    } else if ((view->is_silent && !was_silent) ||
               (view->is_unprinted && now_s > view->printed_s + LINE_PERIOD_s)) {
        print_line(view, line);
        view->printed_s = now_s;
        view->is_unprinted = false;
    }
    fflush(stdout);
}

static void follow(struct subscription *subscription, struct view *view, bool as_json,
                   int64_t run_count)
{
    while (!session_should_stop() && view->result_count != run_count && !ferror(stdout)) {
        enum topic topic;
        json_auto_t *message = subscription_receive(subscription, &topic);
        if (!message) {
            report_refusal(view, subscription_refusal(subscription));
            if (!as_json)
                draw(view);
            subscription_wait(subscription, POLL_MS);
            continue;
        }
        view->heard_s = clock_steady_s();
        view->result_count += topic == TOPIC_RUN_END;
        if (as_json) {
            json_object_set_new(message, "topic", json_string(topic_names[topic]));
            unit_add_fields(view->unit, message);
            print_json_line(message);
        } else {
            take_message(view, topic, message);
        }
    }
    fputs(view->is_terminal && !as_json ? "\r\033[K" : "", stdout);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct session session;
    int64_t run_count = -1;
    if (!arguments_integer(arguments, "runs", 1, INT64_MAX, &run_count, &error) ||
        !session_open(&session, arguments, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct view view = {arguments_text(arguments, "publish", WIRE_DEFAULT_PUBLISH),
                        isatty(STDOUT_FILENO), unit_chosen(arguments), .heard_s = clock_steady_s()};
    struct subscription *subscription =
        subscription_open(session.context, view.endpoint, &session.publish, &error);
    const bool is_open = subscription;
    if (is_open) {
        session_catch_signals();
        follow(subscription, &view, arguments_value(arguments, "json"), run_count);
        subscription_close(subscription);
    }
    json_decref(view.problems);
    session_close(&session);
    return is_open ? EXIT_DONE : arguments_fail(arguments, EXIT_USAGE, &error);
}

const struct command watch_command = {
    .name = "tpar watch",
    .summary = "Show a daemon's live temperature, and the age of the data.",
    .example = "tpar watch --publish tcp://127.0.0.1:5560",
    .flags =
        (const struct flag[]){
            {"publish", "ENDPOINT", "the daemon's (tcp://127.0.0.1:5560)"},
            {"runs", "N", "exit after N final results"},
            UNIT_FLAG,
            {"json", NULL, "print every message, with its topic"},
            {NULL},
        },
    .shared_flags = {session_flags},
    .run = run,
};

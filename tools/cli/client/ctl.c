/* tpar ctl: one request to a daemon. */
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/request.h"
#include "daemon/run_parameters.h"
#include "proto/memory.h"
#include "proto/text.h"
#include "tools/cli/client/session.h"

static const double ANSWER_s = 5, USUAL_WAIT_s = 60;

static const struct {
    const char *flag, *setting;
} plasma_flags[] = {
    {"length", "plasma.length"},        {"particles", "plasma.particles"},
    {"plasma-radius", "plasma.radius"}, {"rms-radius", "plasma.rms_radius"},
    {"density", "plasma.density"},
};

static void set_setting(json_t *request, const char *key, size_t key_length, const char *value)
{
    if (!json_object_get(request, "settings"))
        json_object_set_new(request, "settings", json_object());
    json_object_setn_new(json_object_get(request, "settings"), key, key_length,
                         text_to_json(*value ? value : NULL));
}

static bool add_operand(json_t *request, const char *operand, struct error *error)
{
    const char *equals = strchr(operand, '=');
    char *end;
    const long long run = strtoll(operand, &end, 10);
    if (equals)
        set_setting(request, operand, (size_t)(equals - operand), equals + 1);
    else
        json_object_set_new(request, "run", json_integer(run));
    return equals || (*operand && !*end) ||
           FAIL(error, "\"%s\" is neither a run's number nor plasma.KEY=VALUE", operand);
}

static bool add_flags(const struct arguments *arguments, json_t *request, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(plasma_flags); i++)
        if (arguments_value(arguments, plasma_flags[i].flag))
            set_setting(request, plasma_flags[i].setting, strlen(plasma_flags[i].setting),
                        arguments_value(arguments, plasma_flags[i].flag));
    if (arguments_value(arguments, "shot-id"))
        json_object_set_new(request, "shot_id",
                            text_to_json(arguments_value(arguments, "shot-id")));
    if (arguments_value(arguments, "note"))
        json_object_set_new(request, "note", text_to_json(arguments_value(arguments, "note")));
    const char *parameters = settings_text(arguments->settings, PARAMETERS_KEY);
    if (parameters)
        json_object_set_new(request, "parameters", parameters_from_text(parameters, error));
    double lifetime_s = 0;
    if (!arguments_number(arguments, "lifetime", DIMENSION_TIME, 1e-3, REQUEST_MAX_LIFETIME_S,
                          &lifetime_s, error))
        return false;
    if (lifetime_s > 0)
        json_object_set_new(request, "lifetime_s", json_real(lifetime_s));
    for (const char *const *name = WORDS("before", "limit"); *name; name++) {
        int64_t value = 0;
        if (!arguments_integer(arguments, *name, 1, INT64_MAX, &value, error))
            return false;
        if (value)
            json_object_set_new(request, *name, json_integer(value));
    }
    return true;
}

/* Also gives how long the answer may take. */
static bool build_request(const struct arguments *arguments, json_t *request, double *patience_s,
                          struct error *error)
{
    if (arguments->operand_count == 0)
        return FAIL(error, "name a COMMAND; see --help");
    json_object_set_new(request, "command", text_to_json(arguments->operands[0]));
    for (size_t i = 1; i < arguments->operand_count; i++)
        if (!add_operand(request, arguments->operands[i], error))
            return false;
    const bool waits = strcmp(arguments->operands[0], "wait") == 0;
    *patience_s = waits ? USUAL_WAIT_s : ANSWER_s;
    if (!add_flags(arguments, request, error) ||
        !arguments_number(arguments, "timeout", DIMENSION_TIME, 0, REQUEST_MAX_TIMEOUT_S,
                          patience_s, error))
        return false;
    if (waits) {
        json_object_set_new(request, "timeout_s", json_real(*patience_s));
        *patience_s += ANSWER_s;
    }

    char *text = json_dumps(request, JSON_COMPACT);
    struct request parsed;
    const bool is_valid = request_parse(text, strlen(text), &parsed, error);
    request_free(&parsed);
    free(text);
    return is_valid;
}

static void print_result(const json_t *result)
{
    char summary[512];
    report_describe(result, summary, sizeof summary);
    printf("run %lld: %s%s\n", (long long)json_integer_value(json_object_get(result, "run")),
           summary, json_is_true(json_object_get(result, "stored")) ? "" : "; not stored");
}

static void print_fields(const char *prefix, json_t *object)
{
    const char *key;
    json_t *value;
    json_object_foreach (object, key, value) {
        char line[8192];
        snprintf(line, sizeof line, "%s%s%s", prefix, key, json_is_object(value) ? "." : "");
        if (json_is_object(value)) {
            print_fields(line, value);
        } else if (!json_is_null(value)) {
            char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
            snprintf(line + strlen(line), sizeof line - strlen(line), ": %s",
                     json_is_string(value) ? json_string_value(value) : text);
            text_print(stdout, line);
            putchar('\n');
            free(text);
        }
    }
}

static void print_reply(json_t *reply)
{
    json_t *results = json_object_get(reply, json_object_get(reply, "runs") ? "runs" : "results");
    if (json_object_get(reply, "status"))
        print_fields("", json_object_get(reply, "status"));
    else if (json_object_get(reply, "warnings"))
        print_fields("", reply);
    else if (json_object_get(reply, "result"))
        print_result(json_object_get(reply, "result"));
    for (size_t i = 0; i < json_array_size(results); i++)
        print_result(json_array_get(results, i));
}

static enum exit_code report(const struct arguments *arguments, json_t *reply)
{
    if (arguments_value(arguments, "json"))
        print_json_line(reply);
    if (!json_is_true(json_object_get(reply, "ok"))) {
        struct error error;
        const char *name = "", *message = "the daemon refused";
        json_unpack(reply, "{ss ss}", "error", &name, "message", &message);
        error_set(&error, "%s", message);
        return arguments_fail(arguments, strcmp(name, "timeout") ? EXIT_FAILED : EXIT_TIMED_OUT,
                              &error);
    }
    json_object_del(reply, "ok");
    json_object_del(reply, "version");
    if (!arguments_value(arguments, "json"))
        print_reply(reply);
    return json_is_null(json_object_get(json_object_get(reply, "result"), "temperature_K"))
               ? EXIT_NO_TEMPERATURE
               : EXIT_DONE;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct session session;
    double patience_s;
    json_auto_t *request = json_object();
    if (!build_request(arguments, request, &patience_s, &error) ||
        !session_open(&session, arguments, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    json_auto_t *reply =
        client_request(session.context, arguments_text(arguments, "control", WIRE_DEFAULT_CONTROL),
                       &session.control, request, patience_s, &error);
    session_close(&session);
    return reply ? report(arguments, reply) : arguments_fail(arguments, EXIT_FAILED, &error);
}

const struct command ctl_command = {
    .name = "tpar ctl",
    .operands = "COMMAND [RUN | plasma.KEY=VALUE...]",
    .summary = "Ask a daemon for its state or a result, or tell it of the next shot.",
    .details = "Commands:\n"
               "  status     state, rates, gaps and storage health\n"
               "  arm        take runs\n"
               "  disarm     finish the open run, and take no more\n"
               "  snapshot   the status, the latest run so far and recent results\n"
               "  runs       stored results, newest first\n"
               "  run RUN    one stored run\n"
               "  next       set the shot id, note, parameters and plasma of the next run alone\n"
               "  cancel     take back next, or only that for --shot-id\n"
               "  wait       for the result of RUN or --shot-id, or else the next result\n"
               "The exit code is 3 for a result without a temperature, and 4 if wait runs out of "
               "time.",
    .example = "tpar ctl next --shot-id A17 --length 12mm && tpar ctl wait --shot-id A17",
    .flags =
        (const struct flag[]){
            {"control", "ENDPOINT", "the daemon's (tcp://127.0.0.1:5561)"},
            {"shot-id", "ID", "for next, cancel and wait"},
            {"note", "TEXT", "for next"},
            {"parameter", "NAME=VALUE", "for next: such as cooling_time=10ms; may be repeated",
             PARAMETERS_KEY},
            {"length", "L", "for next: the plasma's length"},
            {"particles", "N", "its number of particles"},
            {"plasma-radius", "R", "its radius"},
            {"rms-radius", "R", "or its rms radius"},
            {"density", "n", "its density"},
            {"lifetime", "T", "for next: when it expires unused (3600s)"},
            {"before", "RUN", "for runs: only earlier ones"},
            {"limit", "N", "for runs: at most so many (100)"},
            {"timeout", "T", "how long to wait (5s; 60s for wait)"},
            {"json", NULL, "print the daemon's reply as it is"},
            {NULL},
        },
    .shared_flags = {session_flags},
    .run = run,
};

#include "daemon/request.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/parameters.h"
#include "proto/settings.h"
#include "proto/text.h"
#include "proto/wire/wire.h"

enum {
    MAX_ID_BYTES = 256,
    MAX_SETTING_BYTES = 256,
};

static const struct {
    const char *name;
    const char *const *fields;
} commands[] = {
    [REQUEST_STATUS] = {"status"},
    [REQUEST_ARM] = {"arm"},
    [REQUEST_DISARM] = {"disarm"},
    [REQUEST_SNAPSHOT] = {"snapshot"},
    [REQUEST_RUNS] = {"runs", WORDS("before", "limit", "revision")},
    [REQUEST_RUN] = {"run", WORDS("run", "revision")},
    [REQUEST_NEXT] = {"next", WORDS("shot_id", "note", "settings", "parameters", "lifetime_s")},
    [REQUEST_WAIT] = {"wait", WORDS("shot_id", "run", "timeout_s")},
    [REQUEST_CANCEL] = {"cancel", WORDS("shot_id")},
};

static bool is_too_deep(const char *text, size_t length)
{
    int depth = 0;
    bool in_string = false;
    for (size_t i = 0; i < length && depth <= REQUEST_MAX_DEPTH; i++) {
        if (text[i] == '"')
            in_string = !in_string;
        else if (in_string)
            i += text[i] == '\\';
        else
            depth += (text[i] == '[' || text[i] == '{') - (text[i] == ']' || text[i] == '}');
    }
    return depth > REQUEST_MAX_DEPTH;
}

static bool is_among(const char *const *words, const char *word)
{
    for (; words && *words; words++)
        if (strcmp(*words, word) == 0)
            return true;
    return false;
}

static bool parse_command(struct request *request, struct error *error)
{
    const char *name = json_string_value(json_object_get(request->json, "command"));
    size_t index = 0;
    while (name && index < COUNT_OF(commands) && strcmp(commands[index].name, name) != 0)
        index++;
    if (!name || index == COUNT_OF(commands))
        return FAIL(error, "\"command\" must be one of: status, arm, disarm, snapshot, runs, run, "
                           "next, wait, cancel");
    request->command = (enum request_command)index;

    /* A misspelt field would otherwise leave a shot without its id or its length. */
    const char *field;
    json_t *value;
    json_object_foreach (request->json, field, value)
        if (!is_among(WORDS("command", "id", "version"), field) &&
            !is_among(commands[index].fields, field))
            return FAIL(error, "%s takes no field \"%.64s\"", name, field);
    return true;
}

static bool parse_id(struct request *request, struct error *error)
{
    json_t *id = json_object_get(request->json, "id");
    if (id && !json_is_integer(id) &&
        !(json_is_string(id) && json_string_length(id) <= MAX_ID_BYTES))
        return FAIL(error, "\"id\" must be a whole number, or a string of at most %d bytes",
                    MAX_ID_BYTES);
    request->id = id;
    return true;
}

static bool parse_version(const struct request *request, struct error *error)
{
    const json_t *version = json_object_get(request->json, "version");
    return !version || json_integer_value(version) == WIRE_VERSION ||
           FAIL(error, "this daemon speaks version %d of the protocol", WIRE_VERSION);
}

static bool parse_integer(const struct request *request, const char *field, int64_t max,
                          int64_t *number, struct error *error)
{
    const json_t *value = json_object_get(request->json, field);
    if (!value || json_is_null(value))
        return true;
    *number = json_integer_value(value);
    return (*number >= 1 && *number <= max) ||
           FAIL(error, "\"%s\" must be a whole number from 1 to %lld", field, (long long)max);
}

static bool parse_seconds(const struct request *request, const char *field, double min_s, int max_s,
                          double *time_s, struct error *error)
{
    const json_t *value = json_object_get(request->json, field);
    if (!value)
        return true;
    *time_s = json_number_value(value);
    return (json_is_number(value) && *time_s >= min_s && *time_s <= max_s) ||
           FAIL(error, "\"%s\" must be a number from %g to %d", field, min_s, max_s);
}

static bool parse_text(const struct request *request, const char *field, size_t max_bytes,
                       const char **text, struct error *error)
{
    const json_t *value = json_object_get(request->json, field);
    *text = json_is_null(value) ? "" : json_string_value(value);
    return !value || (*text && strlen(*text) <= max_bytes) ||
           FAIL(error, "\"%s\" must be a string of at most %zu bytes", field, max_bytes);
}

static bool parse_shot_id(struct request *request, struct error *error)
{
    /* Many sequencers number their shots. */
    const json_t *value = json_object_get(request->json, "shot_id");
    if (json_is_integer(value))
        json_object_set_new(request->json, "shot_id",
                            json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value)));
    if (!parse_text(request, "shot_id", REQUEST_MAX_SHOT_ID_BYTES, &request->shot_id, error))
        return false;
    if (!request->shot_id)
        return true;
    char *printable = text_printable(request->shot_id);
    const bool is_plain = strcmp(printable, request->shot_id) == 0;
    free(printable);
    return is_plain || FAIL(error, "\"shot_id\" must not hold control characters");
}

static bool parse_settings(struct request *request, struct error *error)
{
    request->settings = json_object_get(request->json, "settings");
    if (request->settings && !json_is_object(request->settings))
        return FAIL(error, "\"settings\" must be an object, such as {\"plasma.length\": \"2cm\"}");
    const char *key;
    json_t *value;
    json_object_foreach (request->settings, key, value) {
        if (strncmp(key, "plasma.", strlen("plasma.")) != 0)
            return FAIL(error, "%.64s: only the section plasma can change from shot to shot", key);
        if (strcasecmp(key, "plasma.radial_profile_file") == 0)
            return FAIL(error, "a request cannot name a file; give plasma.rms_radius instead");
        if (!json_is_null(value) &&
            !(json_is_string(value) && json_string_length(value) <= MAX_SETTING_BYTES))
            return FAIL(error, "%.64s must be null, or a short string with its unit", key);
    }
    return true;
}

static bool parse_parameters(struct request *request, struct error *error)
{
    json_t *given = json_object_get(request->json, "parameters");
    if (!given)
        return true;
    request->parameters = parameters_from_json(given, error);
    return json_object_set_new(request->json, "parameters", request->parameters) == 0;
}

static bool parse_revision(struct request *request, struct error *error)
{
    const json_t *value = json_object_get(request->json, "revision");
    request->wants_latest =
        json_is_string(value) && strcmp(json_string_value(value), "latest") == 0;
    return !value || request->wants_latest ||
           FAIL(error, "\"revision\" must be \"latest\"; leave it out for the original results");
}

static bool check_choice_of_run(const struct request *request, struct error *error)
{
    if (request->command == REQUEST_RUN && request->run == 0)
        return FAIL(error, "run needs the field \"run\"");
    if (request->command == REQUEST_WAIT && request->shot_id && request->run > 0)
        return FAIL(error, "wait takes \"shot_id\" or \"run\", not both");
    if (request->command == REQUEST_WAIT && request->shot_id && !*request->shot_id)
        return FAIL(error, "\"shot_id\" is empty; leave it out to wait for the next result");
    if (request->command == REQUEST_CANCEL && request->shot_id && !*request->shot_id)
        return FAIL(error, "\"shot_id\" is empty; leave it out to cancel whatever is pending");
    return true;
}

bool request_parse(const void *bytes, size_t byte_count, struct request *request,
                   struct error *error)
{
    *request = (struct request){.limit = 100, .timeout_s = 60};
    if (byte_count > REQUEST_MAX_BYTES)
        return FAIL(error, "the request has %zu bytes, and the limit is %d", byte_count,
                    REQUEST_MAX_BYTES);
    if (is_too_deep(bytes, byte_count))
        return FAIL(error, "the request is nested more than %d deep", REQUEST_MAX_DEPTH);

    json_error_t cause;
    request->json = json_loadb(bytes, byte_count, JSON_REJECT_DUPLICATES, &cause);
    if (!json_is_object(request->json))
        return FAIL(error, "a request is a JSON object, such as {\"command\": \"status\"}: %s",
                    request->json ? "this is an array" : cause.text);

    return parse_id(request, error) && parse_version(request, error) &&
           parse_command(request, error) &&
           parse_integer(request, "run", INT64_MAX, &request->run, error) &&
           parse_integer(request, "before", INT64_MAX, &request->before, error) &&
           parse_integer(request, "limit", REQUEST_MAX_PAGE, &request->limit, error) &&
           parse_seconds(request, "timeout_s", 0, REQUEST_MAX_TIMEOUT_S, &request->timeout_s,
                         error) &&
           parse_seconds(request, "lifetime_s", 1e-3, REQUEST_MAX_LIFETIME_S, &request->lifetime_s,
                         error) &&
           parse_shot_id(request, error) &&
           parse_text(request, "note", REQUEST_MAX_NOTE_BYTES, &request->note, error) &&
           parse_settings(request, error) && parse_parameters(request, error) &&
           parse_revision(request, error) && check_choice_of_run(request, error);
}

void request_free(struct request *request)
{
    json_decref(request->json);
    *request = (struct request){0};
}

static void put_text(json_t *said, const char *key, const char *text)
{
    if (text)
        json_object_set_new(said, key, *text ? json_string(text) : json_null());
}

json_t *request_said(const struct request *request)
{
    json_t *said = json_object();
    put_text(said, "shot_id", request->shot_id);
    put_text(said, "note", request->note);
    if (json_object_size(request->settings) > 0)
        json_object_set(said, "settings", request->settings);
    if (json_object_size(request->parameters) > 0)
        json_object_set(said, "parameters", request->parameters);
    return said;
}

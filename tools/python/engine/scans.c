#include "tools/python/engine/scans.h"

#include "daemon/reanalysis/scan.h"

static json_t *list_runs(struct log_reader *reader, const json_t *request, struct error *error)
{
    const int64_t revision = json_integer_value(json_object_get(request, "revision"));
    const json_t *runs = json_object_get(request, "runs");
    if (!json_is_array(runs))
        return log_reader_list(reader, &(struct log_page){0}, revision, error);
    json_auto_t *entries = json_array();
    for (size_t i = 0; i < json_array_size(runs); i++) {
        const int64_t run = json_integer_value(json_array_get(runs, i));
        if (json_array_append_new(entries, log_reader_result(reader, run, revision, error)) != 0)
            return NULL;
    }
    return json_incref(entries);
}

json_t *scans_answer(const struct call *call, struct error *error)
{
    const json_t *request = call->request;
    struct log_reader *reader = log_reader_open(text_at(request, "log"), error);
    json_auto_t *entries = reader ? list_runs(reader, request, error) : NULL;
    struct scanner *scanner = scanner_new(call->curves);
    json_t *scan = entries ? scanner_scan(scanner, reader, entries, text_at(request, "parameter"),
                                          text_at(request, "unit"), error)
                           : NULL;
    scanner_free(scanner);
    log_reader_close(reader);
    return scan;
}

json_t *scans_answer_values(const struct call *call, struct error *error)
{
    (void)error;
    json_t *values = json_array();
    size_t index;
    const json_t *entry;
    json_array_foreach (json_object_get(call->request, "entries"), index, entry) {
        json_t *value = json_real(
            parameter_value(entry, text_at(call->request, "name"), text_at(call->request, "unit")));
        json_array_append_new(values, value ? value : json_null());
    }
    return values;
}

/* Any bytes as a control request. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config.h"
#include "daemon/request.h"
#include "daemon/sequencer/next_run.h"
#include "proto/parameters.h"
#include "tests/fuzz/fuzz.h"

static void try_as_next_run(const struct request *request)
{
    struct error error;
    struct settings *defaults = config_new();
    json_auto_t *blank = next_run_new();
    json_auto_t *said = request_said(request);
    json_auto_t *next = next_run_merge(blank, said);
    settings_free(next_run_settings(next, defaults, &error));
    settings_free(defaults);

    char *text = parameters_to_text(request->parameters);
    json_auto_t *read = parameters_from_text(text, &error);
    assert(read && (!request->parameters || json_equal(read, request->parameters)));
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    struct error error = {{0}};
    struct request request;
    if (request_parse(bytes, count, &request, &error)) {
        assert(request.limit >= 1 && request.limit <= REQUEST_MAX_PAGE);
        assert(request.timeout_s >= 0 && request.timeout_s <= REQUEST_MAX_TIMEOUT_S);
        assert(!request.shot_id || !strpbrk(request.shot_id, "\n\r\033"));
        if (request.command == REQUEST_NEXT)
            try_as_next_run(&request);
    } else {
        assert(*error.message);
    }
    request_free(&request);
    return 0;
}

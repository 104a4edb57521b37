#include "proto/log/edit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    MOST_HEAD_BYTES = 16 << 20,
    MOST_CHUNK_BYTES = 64 << 20,
    SEALS = F_SEAL_WRITE | F_SEAL_GROW | F_SEAL_SHRINK,
};

static const char *const kind_names[] = {"nothing", "add_run", "add_revision", "prune", "shrink"};

static const char *text_of(const struct edit *edit, const char *key)
{
    return json_string_value(json_object_get(edit->head, key));
}

static bool unpack_header(struct edit *edit, struct error *error)
{
    edit->header = (struct run_header){
        .started_s = edit->time_s,
        .driver = text_of(edit, "driver"),
        .shot_id = text_of(edit, "shot_id"),
        .note = text_of(edit, "note"),
        .source = text_of(edit, "source"),
        .settings = edit->settings,
    };
    return acquisition_from_json(json_object_get(edit->head, "acquisition"),
                                 &edit->header.acquisition, error);
}

static bool unpack(struct edit *edit, struct error *error)
{
    const char *name;
    json_int_t run;
    if (json_unpack(edit->head, "{ss sI sF s?o s?o s?o s?o}", "kind", &name, "run", &run, "time_s",
                    &edit->time_s, "settings", &edit->settings, "result", &edit->result, "curve",
                    &edit->curve, "chunks", &edit->chunks) != 0)
        return FAIL(error, "it does not say what to do");
    size_t kind = 0;
    while (kind < COUNT_OF(kind_names) && strcmp(kind_names[kind], name) != 0)
        kind++;
    if (kind == COUNT_OF(kind_names))
        return FAIL(error, "its kind is unknown");
    edit->kind = (enum edit_kind)kind;
    edit->run = edit->kind == EDIT_ADD_RUN ? 0 : run;
    if (edit->kind != EDIT_ADD_RUN && edit->kind != EDIT_ADD_REVISION)
        return true;
    if (!json_is_object(edit->settings) || !json_is_object(edit->result) ||
        (edit->curve && !json_is_object(edit->curve)))
        return FAIL(error, "it lacks its settings or result");
    return edit->kind != EDIT_ADD_RUN || unpack_header(edit, error);
}

static bool fail_to_hold(struct error *error)
{
    return FAIL(error, "cannot hold a change to the log in memory: %s", strerror(errno));
}

static bool append(const struct edit *edit, const void *bytes, size_t count, struct error *error)
{
    for (size_t done = 0; done < count;) {
        const ssize_t written = write(edit->file, (const char *)bytes + done, count - done);
        if (written < 0)
            return fail_to_hold(error);
        done += (size_t)written;
    }
    return true;
}

static bool begin(struct edit *edit, enum edit_kind kind, int64_t run, double time_s,
                  struct error *error)
{
    *edit = (struct edit){
        json_pack("{ss sI sf}", "kind", kind_names[kind], "run", (json_int_t)run, "time_s", time_s),
        memfd_create("tpar-edit", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
    return edit->file >= 0 || fail_to_hold(error);
}

static bool seal(struct edit *edit, struct error *error)
{
    char *text = json_dumps(edit->head, JSON_COMPACT);
    if (!text)
        memory_exhausted();
    const bool is_written = append(edit, text, strlen(text), error);
    free(text);
    return is_written && (fcntl(edit->file, F_ADD_SEALS, SEALS) == 0 || fail_to_hold(error)) &&
           unpack(edit, error);
}

static void put_result(struct edit *edit, const json_t *settings, const json_t *result,
                       const json_t *curve)
{
    json_object_update_new(edit->head, json_pack("{sO* sO* sO*}", "settings", settings, "result",
                                                 result, "curve", curve));
}

bool edit_make_run(struct edit *edit, const struct run_header *header, const struct block *block,
                   const json_t *result, const json_t *curve, struct error *error)
{
    bool is_made = begin(edit, EDIT_ADD_RUN, 0, header->started_s, error);
    json_t *chunks = json_array();
    for (struct block rest = *block; is_made && rest.scan_count > 0;) {
        const struct block part = chunk_take(&rest, &header->acquisition);
        const struct chunk chunk = chunk_encode(&part);
        json_array_append_new(
            chunks, json_pack("[IIII]", (json_int_t)chunk.first_scan, (json_int_t)chunk.scan_count,
                              (json_int_t)chunk.photon_count, (json_int_t)chunk.byte_count));
        is_made = append(edit, chunk.bytes, chunk.byte_count, error);
        edit->raw_bytes += (int64_t)chunk.byte_count;
        free(chunk.bytes);
    }
    put_result(edit, header->settings, result, curve);
    json_object_update_new(edit->head,
                           json_pack("{so so so so so so}", "driver", text_to_json(header->driver),
                                     "shot_id", text_to_json(header->shot_id), "note",
                                     text_to_json(header->note), "source",
                                     text_to_json(header->source), "acquisition",
                                     acquisition_to_json(&header->acquisition), "chunks", chunks));
    return is_made && seal(edit, error);
}

bool edit_make_revision(struct edit *edit, int64_t run, const json_t *settings,
                        const json_t *result, const json_t *curve, struct error *error)
{
    if (!begin(edit, EDIT_ADD_REVISION, run, clock_wall_s(), error))
        return false;
    put_result(edit, settings, result, curve);
    return seal(edit, error);
}

bool edit_make_plain(struct edit *edit, enum edit_kind kind, int64_t run, struct error *error)
{
    return begin(edit, kind, run, 0, error) && seal(edit, error);
}

static int64_t chunk_field(const struct edit *edit, size_t index, size_t field)
{
    return json_integer_value(json_array_get(json_array_get(edit->chunks, index), field));
}

int64_t edit_chunk_offset(const struct edit *edit, size_t index)
{
    int64_t offset = 0;
    for (size_t i = 0; i < index; i++)
        offset += chunk_field(edit, i, 3);
    return offset;
}

bool edit_read_chunk(const struct edit *edit, size_t index, int64_t *offset, struct chunk *chunk,
                     struct error *error)
{
    const int64_t byte_count = chunk_field(edit, index, 3);
    *chunk = (struct chunk){chunk_field(edit, index, 0), chunk_field(edit, index, 1),
                            chunk_field(edit, index, 2), NULL, byte_count};
    if (byte_count <= 0 || byte_count > MOST_CHUNK_BYTES)
        return FAIL(error, "its size is impossible");
    chunk->bytes = memory_new(chunk->byte_count, 1);
    const ssize_t count = pread(edit->file, chunk->bytes, chunk->byte_count, *offset);
    *offset += byte_count;
    return count == byte_count || FAIL(error, "it is cut short");
}

static bool check_chunk(const struct edit *edit, const struct chunk *chunk, uint64_t *end_scan,
                        struct block_buffer *buffer, struct error *error)
{
    const struct block *block = &buffer->block;
    if (!chunk_decode(chunk->bytes, chunk->byte_count, buffer, error))
        return false;
    const bool is_sound =
        block->first_scan == chunk->first_scan && block->scan_count == chunk->scan_count &&
        block->photon_count == chunk->photon_count && block->first_scan >= *end_scan &&
        block_suits(block, &edit->header.acquisition);
    *end_scan = block_end_scan(block);
    return is_sound || FAIL(error, "it is out of order, or from another run");
}

static bool check_chunks(const struct edit *edit, struct error *error)
{
    struct block_buffer buffer = {0};
    int64_t offset = 0;
    uint64_t end_scan = 0;
    bool is_sound = true;
    for (size_t i = 0; is_sound && i < json_array_size(edit->chunks); i++) {
        struct chunk chunk;
        is_sound = edit_read_chunk(edit, i, &offset, &chunk, error) &&
                   check_chunk(edit, &chunk, &end_scan, &buffer, error);
        free(chunk.bytes);
        if (!is_sound)
            error_prefix(error, "chunk %zu of its raw data", i);
    }
    block_buffer_free(&buffer);
    return is_sound &&
           (offset == edit->raw_bytes || FAIL(error, "its raw data has another length"));
}

bool edit_read(struct edit *edit, int file, int64_t raw_bytes, struct error *error)
{
    *edit = (struct edit){.file = file, .raw_bytes = raw_bytes};
    /* Any other file could change after its check, or make a read wait. */
    const int seals = fcntl(file, F_GET_SEALS);
    struct stat status;
    if (seals < 0 || (seals & SEALS) != SEALS || fstat(file, &status) != 0)
        return FAIL(error, "it is not in a sealed file");
    if (raw_bytes < 0 || raw_bytes >= status.st_size ||
        status.st_size - raw_bytes > MOST_HEAD_BYTES)
        return FAIL(error, "its size is impossible");

    const size_t head_bytes = (size_t)(status.st_size - raw_bytes);
    char *text = memory_new(head_bytes, 1);
    if (pread(file, text, head_bytes, raw_bytes) == (ssize_t)head_bytes)
        edit->head = json_loadb(text, head_bytes, 0, NULL);
    free(text);
    return unpack(edit, error) && (edit->kind != EDIT_ADD_RUN || check_chunks(edit, error));
}

void edit_free(struct edit *edit)
{
    json_decref(edit->head);
    if (edit->file >= 0)
        close(edit->file);
    *edit = (struct edit){.file = -1};
}

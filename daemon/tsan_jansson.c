/* Built only under ThreadSanitizer, which cannot see Jansson count references. It would take the
 * freeing of a shared value, by the thread that lets go last, for a race with every earlier use.
 * These stand in for the two functions that do such freeing for us, and exempt nothing else: a
 * change to a value that another thread uses is still reported. */
#include <dlfcn.h>
#include <jansson.h>

/* ThreadSanitizer's runtime has these, but no header for them. */
void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);

static void (*jansson_delete)(json_t *json);
static int (*jansson_array_clear)(json_t *array);

__attribute__((constructor)) static void find_jansson(void)
{
    jansson_delete = (void (*)(json_t *))dlsym(RTLD_NEXT, "json_delete");
    jansson_array_clear = (int (*)(json_t *))dlsym(RTLD_NEXT, "json_array_clear");
}

/* json_decref calls this with the last reference. */
void json_delete(json_t *json)
{
    AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
    jansson_delete(json);
    AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
}

/* The history lets go of estimates in this way, and shares them with the log's thread. */
int json_array_clear(json_t *array)
{
    AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
    const int status = jansson_array_clear(array);
    AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
    return status;
}

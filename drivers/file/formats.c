#include "drivers/file/formats.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "proto/memory.h"

struct format {
    const char *name;
    const char *signature; /* At the start of the file. */
    const char *python;    /* Gives `data`, from which arrays are picked by name; or NULL. */
    const char *also;      /* Must come soon after the signature; or NULL. */
};

static const struct format formats[] = {
    {"an HDF5 file", "\x89HDF\r\n\x1a\n", "data = h5py.File(path)"},
    {"a ROOT file", "root", "data = uproot.open(path)[\"TREE\"].arrays(library=\"np\")"},
    {"a TDMS file", "TDSm", "data = nptdms.TdmsFile.read(path)[\"GROUP\"]"},
    {"a NumPy .npy file", "\x93NUMPY", "data = numpy.load(path)"},
    {"a NumPy .npz file", "PK\3\4", "data = numpy.load(path)", ".npy"},
    {"a MATLAB 7.3 file, which is HDF5", "MATLAB 7.3", "data = h5py.File(path)"},
    {"a MATLAB file", "MATLAB 5.0", "data = scipy.io.loadmat(path, squeeze_me=True)"},
    {"a Parquet file", "PAR1", "data = pandas.read_parquet(path)"},
    {"an Arrow or Feather file", "ARROW1", "data = pandas.read_feather(path)"},
    {"a NetCDF file", "CDF\1", "data = scipy.io.netcdf_file(path).variables"},
    {"a NetCDF file", "CDF\2", "data = scipy.io.netcdf_file(path).variables"},
    {"a FITS file", "SIMPLE  =", "data = astropy.io.fits.getdata(path)"},
    {"a PicoQuant file of time tags", "PQTTTR"},
    {"a LeCroy waveform", "#9", NULL, "WAVEDESC"},
    {"a LeCroy waveform", "WAVEDESC"},
    {"a Tektronix waveform", "\x0f\x0f:WFM#"},
    {"a Tektronix waveform", ":WFMP"},
};

static bool matches(const struct format *format, const char *head, size_t count)
{
    const size_t length = strlen(format->signature);
    /* A table's header may begin with "root" too, but not with a version in binary after it. */
    const bool is_a_word = strcmp(format->signature, "root") == 0 && count > length && head[length];
    return count > length && memcmp(head, format->signature, length) == 0 && !is_a_word &&
           (!format->also || memmem(head, count, format->also, strlen(format->also)));
}

void formats_explain(const char *path, struct error *error)
{
    /* A pipe has lost its first bytes, and opening it again could wait for ever. */
    struct stat facts;
    const bool is_regular =
        strcmp(path, "-") != 0 && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
    FILE *file = is_regular ? fopen(path, "rbe") : NULL;
    if (!file)
        return;
    char head[160];
    const size_t count = fread(head, 1, sizeof head, file);
    fclose(file);
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++)
        if (matches(format, head, count)) {
            error_set(
                error,
                "%s: this is %s, which is binary. %s%s, and give its arrays to tpar.fit(); see "
                "\"Other formats\" in the manual's python.md",
                path, format->name,
                format->python ? "Read it in Python with "
                               : "Export it as text; or read it in Python",
                format->python ? format->python : "");
            return;
        }
}

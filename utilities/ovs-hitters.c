/*
 * Copyright (c) 2026 The ovs-express authors.
 *
 * Licensed under the Apache License, Version 2.0 (the "License");
 * you may not use this file except in compliance with the License.
 * You may obtain a copy of the License at:
 *
 *     http://www.apache.org/licenses/LICENSE-2.0
 *
 * Unless required by applicable law or agreed to in writing, software
 * distributed under the License is distributed on an "AS IS" BASIS,
 * WITHOUT WARRANTIES OR CONDITIONS OF ANY KIND, either express or implied.
 * See the License for the specific language governing permissions and
 * limitations under the License.
 */

#include <config.h>

#include <getopt.h>
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <unistd.h>

#include "command-line.h"
#include "express-version.h"
#include "hitters/recording.h"
#include "hitters/report.h"
#include "hitters/watch.h"
#include "openvswitch/json.h"
#include "openvswitch/ofp-protocol.h"
#include "openvswitch/vlog.h"
#include "stream-ssl.h"
#include "util.h"

/* A counting rule does not follow changes to its table between polls. */
#define MAX_VERIFY_INTERVAL 10

static struct watch_options options = {
    .interval = 1,
    .versions = OFPUTIL_SUPPORTED_VERSIONS,
};
static double threshold;
static bool json;
static bool has_live_option;

OVS_NO_RETURN static void
usage(void)
{
    printf(
    "%s: find the flows that take much of a network's traffic\n"
    "usage: %s [OPTIONS] COMMAND [ARG...]\n"
    "A SWITCH is a bridge, or an OpenFlow target such as tcp:127.0.0.1:6653.\n"
    "\n"
    "Commands:\n"
    "  watch SWITCH...           report heavy hitters as they come and go\n"
    "  record FILE SWITCH...     do that, and save the polls in FILE\n"
    "  replay FILE               report the heavy hitters in FILE\n"
    "\n"
    "Options:\n"
    "  --verify                  confirm them with temporary counting rules\n"
    "  --threshold=BYTES         heavy rate, in bytes/s (default: tuned)\n"
    "  --interval=SECONDS        time between polls (default: 1)\n"
    "  --duration=SECONDS        time to run (default: until a signal)\n"
    "  --json                    print one JSON object a line\n"
    "  -O, --protocols=LIST      OpenFlow versions (default: all)\n"
    "  -p, -c, -C FILE           private key, certificate and CA, for ssl:\n"
    "  -h, --help                display this help message\n"
    "  -V, --version             display version information\n",
           program_name, program_name);
    exit(EXIT_SUCCESS);
}

static double
parse_number(const char *option, double min, double max)
{
    double number;

    if (!str_to_double(optarg, &number) || isnan(number) || number < min
        || number > max) {
        ovs_fatal(0, "--%s takes a number from %g to %g, not \"%s\"", option,
                  min, max, optarg);
    }
    return number;
}

static void
parse_options(int argc, char *argv[])
{
    enum {
        OPT_VERIFY = UCHAR_MAX + 1,
        OPT_THRESHOLD,
        OPT_INTERVAL,
        OPT_DURATION,
        OPT_JSON,
        SSL_OPTION_ENUMS,
    };
    static const struct option long_options[] = {
        {"verify", no_argument, NULL, OPT_VERIFY},
        {"threshold", required_argument, NULL, OPT_THRESHOLD},
        {"interval", required_argument, NULL, OPT_INTERVAL},
        {"duration", required_argument, NULL, OPT_DURATION},
        {"json", no_argument, NULL, OPT_JSON},
        {"protocols", required_argument, NULL, 'O'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        STREAM_SSL_LONG_OPTIONS,
        {NULL, 0, NULL, 0},
    };
    char *short_options = ovs_cmdl_long_options_to_short_options(long_options);
    int c;

    while ((c = getopt_long(argc, argv, short_options, long_options,
                            NULL)) != -1) {
        if (c == OPT_VERIFY || c == OPT_INTERVAL || c == OPT_DURATION) {
            has_live_option = true;
        }
        switch (c) {
        case OPT_VERIFY:
            options.verify = true;
            break;

        case OPT_THRESHOLD:
            threshold = parse_number("threshold", 1, 1e15);
            break;

        case OPT_INTERVAL:
            options.interval = parse_number("interval", 0.05, 3600);
            break;

        case OPT_DURATION:
            options.duration = parse_number("duration", 0.05, 1e9);
            break;

        case OPT_JSON:
            json = true;
            break;

        case 'O':
            options.versions = ofputil_versions_from_string(optarg);
            break;

        case 'h':
            usage();

        case 'V':
            ovs_print_version(OFP10_VERSION, OFP15_VERSION);
            fputs(EXPRESS_VERSION_LINE, stdout);
            exit(EXIT_SUCCESS);

        STREAM_SSL_OPTION_HANDLERS

        default:
            exit(EXIT_FAILURE); /* getopt_long() has said why. */
        }
    }
    free(short_options);
}

static void
replay(const char *name, struct hh_detector *d, struct report *report)
{
    struct recording recording;
    struct json *round;

    recording_open(&recording, name);
    while ((round = recording_read(&recording))) {
        struct hh_findings findings;

        if (!hh_detector_add(d, round)) {
            ovs_fatal(0, "%s:%u: not a round of polls", name, recording.line);
        }
        hh_identify(d, recording.verify, &findings);
        report_round(report, d, &findings);
        hh_findings_destroy(&findings);
        json_destroy(round);
    }
    recording_close(&recording);
}

int
main(int argc, char *argv[])
{
    struct hh_detector detector;
    struct report report;

    set_program_name(argv[0]);
    parse_options(argc, argv);
    vlog_set_levels(NULL, VLF_ANY_DESTINATION, VLL_OFF);
    vlog_set_levels_from_string_assert("stream_ssl:console:warn");
    signal(SIGPIPE, SIG_IGN);

    const char *command = optind < argc ? argv[optind++] : "";
    bool is_replay = !strcmp(command, "replay");
    bool is_record = !strcmp(command, "record");
    size_t n = argc - optind;

    if (!strcmp(command, "help")) {
        usage();
    } else if (!is_replay && !is_record && strcmp(command, "watch")) {
        ovs_fatal(0, "expected watch, record or replay (use --help for help)");
    } else if (is_replay ? n != 1 : n < 1u + is_record) {
        ovs_fatal(0, "\"%s\" takes %s (use --help for help)", command,
                  (is_replay ? "one file" : is_record ? "a file and switches"
                   : "switches"));
    } else if (is_replay && has_live_option) {
        ovs_fatal(0, "--verify, --interval and --duration are not for replay");
    } else if (options.verify && options.interval > MAX_VERIFY_INTERVAL) {
        ovs_fatal(0, "--verify takes an --interval of at most %d seconds",
                  MAX_VERIFY_INTERVAL);
    }

    hh_detector_init(&detector, threshold);
    report_init(&report, (json ? REPORT_JSON
                          : !is_replay && isatty(STDOUT_FILENO) ? REPORT_TABLE
                          : REPORT_LINES));
    if (is_replay) {
        replay(argv[optind], &detector, &report);
    } else {
        options.recording = is_record ? argv[optind++] : NULL;
        watch(&argv[optind], argc - optind, &options, &detector, &report);
    }
    report_destroy(&report);
    hh_detector_destroy(&detector);
    return EXIT_SUCCESS;
}

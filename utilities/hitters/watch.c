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

#include "watch.h"

#include <errno.h>
#include <math.h>
#include <signal.h>

#include "latch.h"
#include "openvswitch/json.h"
#include "openvswitch/poll-loop.h"
#include "openvswitch/rconn.h"
#include "poller.h"
#include "recording.h"
#include "report.h"
#include "signals.h"
#include "timeval.h"
#include "util.h"
#include "verifier.h"

/* How long to wait for connections at the start, and for the last replies. */
#define GRACE_MSEC 2000

struct watcher {
    struct poller *pollers;
    struct verifier *verifiers;
    size_t n;
    struct json *verdicts;      /* For the next round. */
};

static struct latch stop;

static void
take_signal(int number OVS_UNUSED)
{
    latch_set(&stop);
}

static const struct sigaction stopper = {
    .sa_handler = take_signal,
    .sa_flags = SA_RESTART,
};

static bool
is_connecting(const struct poller *p)
{
    return !rconn_is_connected(p->rconn) && !rconn_get_last_error(p->rconn);
}

/* Runs the connections until 'deadline', or until 'is_pending', if it is
 * nonnull, holds for none of them.  Returns false if told to stop. */
static bool
run_until(struct watcher *w, long long int deadline,
          bool (*is_pending)(const struct poller *))
{
    for (;;) {
        bool pending = !is_pending;

        for (size_t i = 0; i < w->n; i++) {
            poller_run(&w->pollers[i]);
            pending |= is_pending && is_pending(&w->pollers[i]);
        }
        if (latch_poll(&stop)) {
            return false;
        } else if (!pending || time_msec() >= deadline) {
            return true;
        }

        for (size_t i = 0; i < w->n; i++) {
            poller_wait(&w->pollers[i]);
        }
        latch_wait(&stop);
        poll_timer_wait_until(deadline);
        poll_block();
    }
}

/* A switch may come later, but with none there is likely to be a mistake. */
static void
check_connections(const struct watcher *w)
{
    const struct poller *p = w->pollers;

    for (size_t i = 0; i < w->n; i++) {
        if (rconn_is_connected(w->pollers[i].rconn)) {
            return;
        }
    }

    int error = rconn_get_last_error(p->rconn);
    ovs_fatal(0, "%s: cannot connect (%s)", p->name,
              (error == ENOENT ? "no such bridge or socket"
               : error == EPROTO ? "no OpenFlow version in common"
               : ovs_retval_to_string(error ? error : ETIMEDOUT)));
}

static struct json *
take_round(struct watcher *w)
{
    struct json *round = json_object_create();
    struct json *switches = json_object_create();

    for (size_t i = 0; i < w->n; i++) {
        const struct poller *p = &w->pollers[i];

        if (poller_is_done(p)) {
            struct json *sw = json_object_create();

            json_object_put(sw, "time", json_real_create(p->time));
            json_object_put(sw, "ports", json_clone(p->ports));
            if (p->has_flows) {
                json_object_put(sw, "rules", verifier_take_rules(
                                    &w->verifiers[i], w->verdicts));
            }
            json_object_put(switches, p->name, sw);
        }
    }
    json_object_put(round, "time", json_real_create(poller_now()));
    json_object_put(round, "switches", switches);
    json_object_put(round, "verdicts", w->verdicts);
    w->verdicts = json_array_create_empty();
    return round;
}

static void
ask(struct watcher *w, const struct hh_question *q)
{
    bool later = false;

    for (size_t i = 0; i < w->n; i++) {
        if (verifier_is_asking(&w->verifiers[i], q->match)) {
            return;
        }
    }
    for (size_t k = 0; k < ARRAY_SIZE(q->rules); k++) {
        for (size_t i = 0; i < w->n; i++) {
            if (!strcmp(w->pollers[i].name, q->rules[k]->sw->name)) {
                enum verifier_answer answer;

                answer = verifier_ask(&w->verifiers[i], q->match,
                                      q->rules[k]->id);
                if (answer == VERIFIER_STARTED) {
                    return;
                }
                later |= answer == VERIFIER_LATER;
            }
        }
    }
    if (!later) {
        verifier_add_verdict(w->verdicts, q->match, "", "", -1);
    }
}

static void
start_polls(struct watcher *w, const struct hh_detector *d)
{
    for (size_t i = 0; i < w->n; i++) {
        const struct hh_switch *sw = shash_find_data(&d->switches,
                                                     w->pollers[i].name);

        poller_ask(&w->pollers[i],
                   ((sw && sw->is_suspect)
                    || !ovs_list_is_empty(&w->verifiers[i].counters)));
    }
}

/* Removes the counting rules.  The reply to a poll shows that they are
 * gone. */
static void
watcher_destroy(struct watcher *w)
{
    for (size_t i = 0; i < w->n; i++) {
        bool has_rules = !ovs_list_is_empty(&w->verifiers[i].counters);

        verifier_destroy(&w->verifiers[i]);
        if (has_rules) {
            poller_ask(&w->pollers[i], false);
        }
    }
    run_until(w, time_msec() + GRACE_MSEC, poller_is_busy);
    for (size_t i = 0; i < w->n; i++) {
        poller_destroy(&w->pollers[i]);
    }
    json_destroy(w->verdicts);
    free(w->pollers);
    free(w->verifiers);
}

void
watch(char *names[], size_t n, const struct watch_options *options,
      struct hh_detector *d, struct report *report)
{
    struct recording recording = { .file = NULL };
    struct watcher w = {
        xcalloc(n, sizeof *w.pollers), xcalloc(n, sizeof *w.verifiers), n,
        json_array_create_empty(),
    };

    latch_init(&stop);
    xsigaction(SIGHUP, &stopper, NULL);
    xsigaction(SIGINT, &stopper, NULL);
    xsigaction(SIGTERM, &stopper, NULL);
    for (size_t i = 0; i < n; i++) {
        poller_init(&w.pollers[i], names[i], options->versions);
        verifier_init(&w.verifiers[i], &w.pollers[i], options->interval);
    }

    bool go = run_until(&w, time_msec() + GRACE_MSEC, is_connecting);
    check_connections(&w);
    if (options->recording) {
        recording_create(&recording, options->recording, options->verify);
    }

    double end = poller_now() + (options->duration ? options->duration
                                 : INFINITY);
    while (go && poller_now() < end) {
        long long int next = time_msec() + llround(options->interval * 1000);
        struct hh_findings findings;

        start_polls(&w, d);
        if (!run_until(&w, next, poller_is_busy)) {
            break;
        }

        struct json *round = take_round(&w);
        if (recording.file) {
            recording_write(&recording, round);
        }
        ovs_assert(hh_detector_add(d, round));
        json_destroy(round);

        hh_identify(d, options->verify, &findings);
        for (size_t i = 0; i < findings.n_questions; i++) {
            ask(&w, &findings.questions[i]);
        }
        report_round(report, d, &findings);
        hh_findings_destroy(&findings);

        double left = fmin(end - poller_now(), options->interval);
        go = run_until(&w, MIN(next, time_msec() + llround(left * 1000) + 1),
                       NULL);
    }
    watcher_destroy(&w);
    recording_close(&recording);
}

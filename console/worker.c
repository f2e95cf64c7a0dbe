#include "console/worker.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NICENESS = 10 }; /* The daemon then gets about nine tenths of a core that they share. */

#define LARGEST_OUTPUT ((rlim_t)1 << 30) /* The browser holds a download in memory. */

/* A task comes with a pipe for its outcome: a struct error, whose message is empty on success. */
static int outcome_pipe;

union pipe_attachment {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static _Noreturn void end_task(const struct error *outcome)
{
    _exit(write(outcome_pipe, outcome, sizeof *outcome) != sizeof *outcome);
}

static void on_output_too_large(__attribute__((unused)) int signal_number)
{
    static const struct error outcome = {
        .message = "the file would pass 1 GiB: zoom in, or use `dyno export`"};

    end_task(&outcome);
}

static _Noreturn void run_task(const struct task *task)
{
    struct error outcome = {0};

    setpriority(PRIO_PROCESS, 0, NICENESS);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_OUTPUT, LARGEST_OUTPUT});
    signal(SIGXFSZ, on_output_too_large);
    end_task(task->write_output(task, &outcome) ? &(struct error){0} : &outcome);
}

/* Ends when the console closes its socket, or dies. */
static _Noreturn void fork_tasks(int socket)
{
    const int nowhere = open("/dev/null", O_WRONLY);
    struct task task;
    union pipe_attachment attached;
    struct msghdr message = {.msg_iov = &(struct iovec){&task, sizeof task},
                             .msg_iovlen = 1,
                             .msg_control = &attached,
                             .msg_controllen = sizeof attached};

    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO); /* Progress and warnings are for a terminal. */
    signal(SIGCHLD, SIG_IGN);
    while (recvmsg(socket, &message, 0) == sizeof task && CMSG_FIRSTHDR(&message)) {
        memcpy(&outcome_pipe, CMSG_DATA(&attached.header), sizeof outcome_pipe);
        if (fork() == 0) {
            close(socket);
            run_task(&task);
        }
        close(outcome_pipe);
    }
    _exit(0);
}

bool worker_start(struct worker *worker, struct error *error)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) != 0 || (worker->pid = fork()) < 0)
        return fail(error, "cannot start the console's worker: %s", strerror(errno));
    if (worker->pid == 0) {
        close(ends[0]);
        fork_tasks(ends[1]);
    }
    close(ends[1]);
    worker->socket = ends[0];
    return true;
}

void worker_stop(struct worker *worker)
{
    close(worker->socket);
    waitpid(worker->pid, NULL, 0);
}

bool worker_run(const struct worker *worker, const struct task *task, struct error *error)
{
    union pipe_attachment attached = {.header = {.cmsg_len = CMSG_LEN(sizeof(int)),
                                                 .cmsg_level = SOL_SOCKET,
                                                 .cmsg_type = SCM_RIGHTS}};
    const struct msghdr message = {.msg_iov = &(struct iovec){(void *)task, sizeof *task},
                                   .msg_iovlen = 1,
                                   .msg_control = &attached,
                                   .msg_controllen = sizeof attached};
    struct error outcome = {.message = "the console's worker has ended: restart the console"};
    int ends[2];

    if (pipe(ends) != 0)
        return fail(error, "cannot reach the console's worker: %s", strerror(errno));
    memcpy(CMSG_DATA(&attached.header), &ends[1], sizeof(int));

    const bool started = sendmsg(worker->socket, &message, MSG_NOSIGNAL) > 0;

    close(ends[1]);
    if (started && read(ends[0], &outcome, sizeof outcome) != sizeof outcome)
        error_set(&outcome, false, "the command failed without a message");
    close(ends[0]);
    return !*outcome.message || fail(error, "%s", outcome.message);
}

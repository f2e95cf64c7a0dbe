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

/* Each task has a socket of its own, which carries the task one way and its struct error back.
 * The error's message is empty on success. */
static int task_socket;

/* A message that holds nothing but one file descriptor. */
struct descriptor_message {
    struct msghdr header;
    struct iovec data;
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static struct cmsghdr *prepare(struct descriptor_message *message)
{
    *message = (struct descriptor_message){
        .header = {.msg_iov = &message->data,
                   .msg_iovlen = 1,
                   .msg_control = message->control,
                   .msg_controllen = sizeof message->control},
        .data = {&message->byte, 1},
    };
    return (struct cmsghdr *)message->control;
}

static _Noreturn void end_task(const struct error *outcome)
{
    _exit(write(task_socket, outcome, sizeof *outcome) != sizeof *outcome);
}

static void on_output_too_large(__attribute__((unused)) int signal_number)
{
    static const struct error outcome = {
        .message = "the file would pass 1 GiB: zoom in, or use `dyno export`"};

    end_task(&outcome);
}

static _Noreturn void run_task(void)
{
    struct task task;
    struct error outcome = {0};

    setpriority(PRIO_PROCESS, 0, NICENESS);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_OUTPUT, LARGEST_OUTPUT});
    signal(SIGXFSZ, on_output_too_large);
    if (recv(task_socket, &task, sizeof task, MSG_WAITALL) != sizeof task)
        _exit(1);
    end_task(task.write_output(&task, &outcome) ? &(struct error){0} : &outcome);
}

/* Ends when the console closes its socket, or dies. */
static _Noreturn void fork_tasks(int socket)
{
    const int nowhere = open("/dev/null", O_WRONLY);
    struct descriptor_message message;

    dup2(nowhere, STDOUT_FILENO);
    dup2(nowhere, STDERR_FILENO); /* Progress and warnings are for a terminal. */
    signal(SIGCHLD, SIG_IGN);
    for (struct cmsghdr *control;
         control = prepare(&message), recvmsg(socket, &message.header, 0) > 0;) {
        if (control->cmsg_type != SCM_RIGHTS)
            continue;
        memcpy(&task_socket, CMSG_DATA(control), sizeof task_socket);
        if (fork() == 0) {
            close(socket);
            run_task();
        }
        close(task_socket);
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
    struct descriptor_message message;
    struct cmsghdr *control = prepare(&message);
    struct error outcome;
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
        return fail(error, "cannot reach the console's worker: %s", strerror(errno));
    *control = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(control), &ends[1], sizeof(int));

    const bool started = sendmsg(worker->socket, &message.header, MSG_NOSIGNAL) > 0;

    close(ends[1]);

    const bool answered = started && send(ends[0], task, sizeof *task, MSG_NOSIGNAL) > 0 &&
                          recv(ends[0], &outcome, sizeof outcome, MSG_WAITALL) == sizeof outcome;

    close(ends[0]);
    if (!started)
        return fail(error, "the console's worker has ended: restart the console");
    if (!answered)
        return fail(error, "the command failed without a message");
    return !*outcome.message || fail(error, "%s", outcome.message);
}

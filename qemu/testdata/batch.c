// Checks that /dev/batch.so changes nothing that a program can see. Only C can
// call it, since Go programs do not use the C library.
#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(holds) ((holds) ? (void)0 : (printf("line %d: %s\n", __LINE__, #holds), exit(1)))

static int listener, client, server, epoll;
static struct sockaddr_in address = {.sin_family = AF_INET};

static void dial(void) {
	client = socket(AF_INET, SOCK_STREAM, 0);
	CHECK(connect(client, (void *)&address, sizeof address) == 0);
	CHECK(send(client, "hello world", 11, 0) == 11);
}

// borrow accepts a connection, and returns from epoll_wait with it lent.
static void borrow(void) {
	struct epoll_event event = {.events = EPOLLIN};
	server = accept(listener, NULL, NULL);
	epoll = epoll_create1(0);
	CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, server, &event) == 0);
	CHECK(epoll_wait(epoll, &event, 1, -1) == 1);
}

static void expect(int fd, const char *text) {
	char got[99] = "";
	CHECK(recv(fd, got, strlen(text), MSG_WAITALL) == (ssize_t)strlen(text) && strcmp(got, text) == 0);
}

static void readsAndWritesKeepTheirOrderWithOtherCalls(void) {
	char got[99] = "";
	dial();
	borrow();
	CHECK(read(server, got, 3) == 3 && read(server, got + 3, 2) == 2 && strcmp(got, "hello") == 0);
	CHECK(write(server, "one ", 4) == 4);
	expect(server, " world");
	CHECK(send(server, "two ", 4, 0) == 4 && write(server, "three 3", 7) == 7 && close(server) == 0);
	expect(client, "one two three 3");
	CHECK(read(client, got, 1) == 0);
	CHECK(read(server, got, 1) == -1);
}

static void whatIsNotReadStaysReady(void) {
	struct epoll_event event;
	char got[99] = "";
	dial();
	borrow();
	CHECK(read(server, got, 3) == 3 && epoll_wait(epoll, &event, 1, 0) == 1);
	CHECK(read(server, got, sizeof got) == 8 && strcmp(got, "lo world") == 0);
	CHECK(epoll_wait(epoll, &event, 1, 0) == 0);
}

// The child writes, and then spins or crashes with no further call.
static void aWriteGoesOutWithNoFurtherCall(int crash) {
	char got[99];
	dial();
	pid_t child = fork();
	if (child == 0) {
		borrow();
		CHECK(read(server, got, sizeof got) == 11 && write(server, "last", 4) == 4);
		for (;;)
			if (crash)
				__builtin_trap();
	}
	expect(client, "last");
	CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

int main(void) {
	address.sin_port = htons(7), address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	listener = socket(AF_INET, SOCK_STREAM, 0);
	CHECK(bind(listener, (void *)&address, sizeof address) == 0 && listen(listener, 9) == 0);
	readsAndWritesKeepTheirOrderWithOtherCalls();
	whatIsNotReadStaysReady();
	aWriteGoesOutWithNoFurtherCall(0);
	aWriteGoesOutWithNoFurtherCall(1);
	puts("PASS");
}

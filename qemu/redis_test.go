package qemu_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"biglock/internal/dialogue"
)

// TestRedis boots each board once, on two cores. The parts that kill come last.
func TestRedis(t *testing.T) {
	ycsb := filepath.Join(t.TempDir(), "ycsb")
	if output, err := exec.Command("go", "build", "-o", ycsb, "biglock/tools/internal/ycsb").CombinedOutput(); err != nil {
		t.Fatalf("cannot build the generator: %v\n%s", err, output)
	}
	for _, board := range []string{"pc", "sabrelite"} {
		t.Run(board, func(t *testing.T) {
			r := bootRedis(t, board)
			t.Run("PastTheLimitNewClientsAreRefusedAndOldOnesCarryOn", r.testLimit)
			t.Run("ServesRedisCLI", r.testCLI)
			t.Run("ServesRedisBenchmark", r.testBenchmark)
			t.Run("PassesYCSBsDataCheck", func(t *testing.T) { r.testYCSB(t, ycsb) })
			t.Run("ASlowReaderHoldsNobodyUpAndLosesNothing", r.testSlowReader)
			t.Run("ClientsThatVanishAreForgotten", r.testVanishing)
			t.Run("TenTimesTheRequestsLeaveMemoryFlat", r.testMemory)
			t.Run("NothingHasCrashed", r.testNoRestarts)
			t.Run("KillingARedisOrAStackLeavesTheOtherCoreServing", r.testKilling)
			if board == "pc" {
				t.Run("ServesOnWhenItsInputEnds", r.testEndOfInput)
			} else {
				t.Run("StopsWhenItIsTold", r.testExit)
			}
			if t.Failed() {
				t.Logf("the console ended with:\n%s", strings.Join(r.Recent(), "\n"))
			}
		})
	}
}

// A redisSystem is a running "biglock run redis".
type redisSystem struct {
	*dialogue.Guest
	command  *exec.Cmd
	keyboard io.Closer
	ports    []string // on the host, by core
}

func bootRedis(t *testing.T, board string) *redisSystem {
	ports, err := dialogue.FreePorts(2)
	if err != nil {
		t.Fatal(err)
	}
	var r redisSystem
	args := []string{"run", "-board", board, "-cores", "2"}
	for core, port := range ports {
		r.ports = append(r.ports, strconv.Itoa(port))
		args = append(args, "-publish", fmt.Sprintf("%d:%d", port, dialogue.FirstPort+core))
	}
	r.command = invocation{args: append(args, "redis")}.command(t)
	keyboard, inputError := r.command.StdinPipe()
	console, outputError := r.command.StdoutPipe()
	r.command.Stderr = r.command.Stdout
	if err := errors.Join(inputError, outputError, r.command.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.command.Wait() }) // the test's end kills it
	r.Guest, r.keyboard = dialogue.Follow(console, keyboard), keyboard
	if _, err := r.AwaitReady(); err != nil {
		t.Fatalf("%v:\n%s", err, strings.Join(r.Recent(), "\n"))
	}
	return &r
}

// program returns a row of the table of programs.
func (r *redisSystem) program(t *testing.T, name string) dialogue.Row {
	t.Helper()
	programs, err := r.Programs()
	for _, program := range programs {
		if program["name"] == name {
			return program
		}
	}
	t.Fatalf("want a program named %s; got %v and %v", name, programs, err)
	return nil
}

// redisPatience is there only to turn a hang into a failure.
const redisPatience = 2 * time.Minute

// awaitRedis polls for something that the guest does in its own time.
func awaitRedis(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for start := time.Now(); !happened(); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > redisPatience {
			t.Fatalf("waited %v for %s", redisPatience, what)
		}
	}
}

func runRedisTool(t *testing.T, input, tool string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), redisPatience)
	defer cancel()
	command := exec.CommandContext(ctx, tool, args...)
	command.Stdin = strings.NewReader(input)
	output, err := command.CombinedOutput()
	if errors.Is(err, exec.ErrNotFound) {
		t.Fatalf("%v: install Debian's redis-tools, or run make setup", err)
	} else if err != nil {
		t.Fatalf("%s %q: %v\n%.2000s", tool, args, err, output)
	}
	return string(output)
}

func (r *redisSystem) cli(t *testing.T, core int, input string, args ...string) string {
	t.Helper()
	return runRedisTool(t, input, "redis-cli", append([]string{"-h", "127.0.0.1", "-p", r.ports[core]}, args...)...)
}

func (r *redisSystem) benchmark(t *testing.T, core int, flags string) {
	t.Helper()
	output := runRedisTool(t, "", "redis-benchmark", strings.Fields("-h 127.0.0.1 -p "+r.ports[core]+" -t set,get --csv "+flags)...)
	if !strings.Contains(output, `"SET","`) || !strings.Contains(output, `"GET","`) {
		t.Errorf("redis-benchmark %s gave no rates:\n%s", flags, output)
	}
}

// A redisClient is one connection, for what the tools cannot do.
type redisClient struct {
	*net.TCPConn
	replies *bufio.Reader
}

func (r *redisSystem) dial(t *testing.T, core int) redisClient {
	t.Helper()
	connection, err := net.Dial("tcp4", "127.0.0.1:"+r.ports[core])
	if err == nil {
		err = connection.SetDeadline(time.Now().Add(redisPatience))
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = connection.Close() })
	return redisClient{connection.(*net.TCPConn), bufio.NewReader(connection)}
}

// exchange sends some text, and checks what comes back.
func (c redisClient) exchange(request, want string) error {
	if _, err := io.WriteString(c, request); err != nil {
		return err
	}
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.replies, got); err != nil {
		return err
	}
	if string(got) != want {
		return fmt.Errorf("got a reply that starts %.40q, and is not the %d bytes that start %.40q", got, len(want), want)
	}
	return nil
}

func (c redisClient) ping() error { return c.exchange("PING\r\n", "+PONG\r\n") }

func (c redisClient) expect(t *testing.T, request, want string) {
	t.Helper()
	if err := c.exchange(request, want); err != nil {
		t.Fatalf("after %.40q: %v", request, err)
	}
}

func (c redisClient) expectPong(t *testing.T) {
	t.Helper()
	c.expect(t, "PING\r\n", "+PONG\r\n")
}

// serves says whether a new client gets an answer.
func (r *redisSystem) serves(t *testing.T, core int) bool {
	client := r.dial(t, core)
	defer client.Close()
	return client.ping() == nil
}

func (r *redisSystem) awaitNoClients(t *testing.T, core int) {
	t.Helper()
	awaitRedis(t, "Redis to see its clients go", func() bool {
		return r.serves(t, core) && strings.Contains(r.cli(t, core, "", "INFO", "clients"), "connected_clients:1\r")
	})
}

// megabyte returns a value in which a byte that is lost or moved would show.
func megabyte() string {
	value := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value) // it cannot fail
	return string(value)
}

func (r *redisSystem) testLimit(t *testing.T) {
	system, err := os.ReadFile(filepath.Join(checkout, "user/redis/redis.toml"))
	match := regexp.MustCompile(`"-connections", "(\d+)"`).FindSubmatch(system)
	if match == nil {
		t.Fatalf("redis.toml gives the stack no -connections (%v)", err)
	}
	limit, _ := strconv.Atoi(string(match[1]))
	clients := make([]redisClient, limit)
	for i := range clients {
		clients[i] = r.dial(t, 0)
		if err := clients[i].ping(); err != nil {
			t.Fatalf("client %d of the %d allowed: %v", i+1, limit, err)
		}
	}
	for range 3 {
		if err := r.dial(t, 0).ping(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("want a client past the limit of %d to be refused; got %v", limit, err)
		}
	}
	r.dial(t, 1).expectPong(t)
	for _, client := range clients {
		client.expectPong(t)
		_ = client.Close()
	}
	r.awaitNoClients(t, 0)
}

func (r *redisSystem) testCLI(t *testing.T) {
	for core := range r.ports {
		// A key that the other core's Redis had would not be set.
		script := fmt.Sprintf("SET core %d NX\nGET core\n", core)
		if got, want := r.cli(t, core, script), fmt.Sprintf("OK\n%d\n", core); got != want {
			t.Errorf("core %d: got %q, want %q", core, got, want)
		}
	}
	if got := r.cli(t, 1, strings.Repeat("INCR piped\r\n", 2000), "--pipe"); !strings.Contains(got, "errors: 0, replies: 2000") {
		t.Errorf("a pipeline ended with %q", got)
	}
	value := megabyte()
	r.cli(t, 1, value, "-x", "SET", "large")
	if got := r.cli(t, 1, "", "GET", "large"); got != value+"\n" {
		t.Errorf("a value of %d bytes came back changed, as %d", len(value), len(got)-1)
	}
}

func (r *redisSystem) testBenchmark(t *testing.T) {
	r.benchmark(t, 0, "-n 2000 -c 2 -P 16")
	r.benchmark(t, 0, "-n 2 -c 2 -d 1048576")
	r.benchmark(t, 1, "-n 1000 -c 200")
}

func (r *redisSystem) testYCSB(t *testing.T, ycsb string) {
	output := runRedisTool(t, "1s\n", ycsb, append([]string{"-check", "-records", "500"}, r.ports...)...)
	if !strings.HasPrefix(output, "loaded\nran ") {
		t.Errorf("got %q", output)
	}
}

func (r *redisSystem) testSlowReader(t *testing.T) {
	const replies = 6 // more megabytes than the host's sockets take
	value := megabyte()
	r.cli(t, 0, value, "-x", "SET", "large")
	slow := r.dial(t, 0)
	if err := slow.SetReadBuffer(128 << 10); err != nil {
		t.Fatal(err)
	}
	slow.expect(t, strings.Repeat("GET large\r\n", replies), "")

	// Another client is served all the while that the replies back up.
	backlog, last, unchanged := regexp.MustCompile(`omem=[1-9]\d*`), "", 0
	awaitRedis(t, "replies to back up in Redis", func() bool {
		if now := backlog.FindString(r.cli(t, 0, "", "CLIENT", "LIST")); now == "" || now != last {
			last, unchanged = now, 0
		}
		unchanged++
		return unchanged > 10
	})
	slow.expect(t, "", strings.Repeat(fmt.Sprintf("$%d\r\n%s\r\n", len(value), value), replies))
}

func (r *redisSystem) testVanishing(t *testing.T) {
	r.cli(t, 1, megabyte(), "-x", "SET", "large")
	for _, linger := range []int{0, -1} { // a reset, and an orderly close
		for _, last := range [][2]string{
			{"", ""},
			{"*3\r\n$3\r\nSET\r\n$4\r\nhalf\r\n$1000\r\nonly the start", ""},
			{"GET large\r\n", "$1048576\r\n"},
			{"BLPOP nothing 0\r\n", ""},
		} {
			client := r.dial(t, 1)
			client.expectPong(t)
			client.expect(t, last[0], last[1])
			if err := errors.Join(client.SetLinger(linger), client.Close()); err != nil {
				t.Fatal(err)
			}
		}
	}
	r.awaitNoClients(t, 1)
	r.dial(t, 1).expect(t, "EXISTS half\r\n", ":0\r\n")
}

// servingPrograms are all but the monitor.
var servingPrograms = []string{"driver", "stack.0", "redis.0", "stack.1", "redis.1"}

func (r *redisSystem) testMemory(t *testing.T) {
	after := func(rounds int) map[string]dialogue.Row {
		for range rounds {
			r.benchmark(t, 1, "-n 1000 -c 8")
		}
		r.awaitNoClients(t, 1)
		rows := map[string]dialogue.Row{}
		for _, name := range servingPrograms {
			rows[name] = r.program(t, name)
		}
		return rows
	}
	usual := after(1)
	for name, more := range after(10) {
		// That was 20,000 requests on 160 connections. The slack is for Redis's allocator,
		// and is 13 bytes for each request.
		for column, slack := range map[string]float64{"pages": 64, "slots": 64, "heap_bytes": 8 << 10, "threads": 2} {
			if _, present := more[column]; !present || more.Number(column) > usual[name].Number(column)+slack {
				t.Errorf("%s went from %q %s to %q", name, usual[name][column], column, more[column])
			}
		}
	}
}

func (r *redisSystem) testNoRestarts(t *testing.T) {
	for _, name := range servingPrograms {
		if program := r.program(t, name); program["restarts"] != "0" {
			t.Errorf("want no restarts; got %v", program)
		}
	}
}

func (r *redisSystem) testKilling(t *testing.T) {
	kill := func(name string, survivor int) {
		client := r.dial(t, survivor)
		client.expect(t, "SET witness "+name+"\r\n", "+OK\r\n")
		restarts := r.program(t, name).Number("restarts")
		if _, err := r.Ask("kill " + name); err != nil {
			t.Fatal(err)
		}
		awaitRedis(t, name+" to be restarted", func() bool {
			client.expectPong(t)
			return r.program(t, name).Number("restarts") > restarts
		})
		client.expectPong(t)
		r.dial(t, survivor).expect(t, "GET witness\r\n", fmt.Sprintf("$%d\r\n%s\r\n", len(name), name))
	}
	kill("redis.1", 0)
	awaitRedis(t, "the new redis.1 to serve", func() bool { return r.serves(t, 1) })
	kill("stack.0", 1) // beside the driver, which core 1 needs
}

func (r *redisSystem) testEndOfInput(t *testing.T) {
	client := r.dial(t, 1)
	if err := r.keyboard.Close(); err != nil {
		t.Fatal(err)
	}
	client.expect(t, "BLPOP nothing 1\r\n", "*-1\r\n") // which takes a second
	client.expectPong(t)
}

func (r *redisSystem) testExit(t *testing.T) {
	if _, err := r.Ask("exit"); !errors.Is(err, dialogue.ErrEnded) {
		t.Fatalf("want the console to end; got %v", err)
	}
	if err := r.command.Wait(); err != nil {
		t.Error(err)
	}
}

func TestBenchRedisMeasuresBiglockBesideLinuxAndReportDrawsIt(t *testing.T) {
	folder := t.TempDir()
	biglock(t, "bench", "-o", folder, "-board", "pc", "-lock", "bkl,linux", "-meter", "wall-clock", "-cores", "1",
		"-records", "100", "-runs", "1", "-time", "300ms", "-check", "redis").expectMessage(t, 0, "wrote 2 results")
	got := strings.Join(readResults(t, filepath.Join(folder, "redis.txt")), "\n")
	for _, lock := range []string{"bkl", "linux"} {
		if !strings.Contains(got, " Redis/board=pc/lock="+lock+"/cores=1") {
			t.Errorf("want a result for %s among:\n%s", lock, got)
		}
	}
	biglock(t, "report", "-o", folder, folder).expectMessage(t, 0, "plots beside it: 2")
}

func TestBenchRedisRefusesBadInputWithOneMessage(t *testing.T) {
	for line, want := range map[string]string{
		"bench -lock none redis":       `unknown lock "none": choose from bkl, fine, rtm, linux`,
		"bench -lock linux":            `unknown lock "linux"`,
		"bench -meter hosted redis":    `unknown meter "hosted"`,
		"bench -cores 17 redis":        "give -cores from 1 to 16",
		"bench -records 1000000 redis": "give -records from 1 to 32000",
		"bench -check":                 "are for Redis",
	} {
		t.Run(line, func(t *testing.T) { biglock(t, strings.Fields(line)...).expectRefusal(t, 2, want) })
	}
}

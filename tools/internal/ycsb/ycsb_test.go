package main

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// asProgram makes the test's executable act as ycsb, which may exit at any point.
const asProgram = "YCSB_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// A mock is as much of Redis as go-ycsb uses.
type mock struct {
	port   string
	damage func(reply string) string // of a read; an empty result drops the connection

	mutex          sync.Mutex // protects the fields below
	records        map[string]map[string]string
	reads, updates int
	readsOf        map[string]int
}

func newMock(t *testing.T, damage func(string) string) *mock {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	m := &mock{damage: damage, records: map[string]map[string]string{}, readsOf: map[string]int{}}
	m.port = strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			go m.serve(connection)
		}
	}()
	return m
}

// serve relies on there being no line ends in YCSB's keys and values.
func (m *mock) serve(connection net.Conn) {
	defer connection.Close()
	for lines := bufio.NewScanner(connection); lines.Scan(); {
		count, _ := strconv.Atoi(lines.Text()[1:])
		var words []string
		for len(words) < count && lines.Scan() && lines.Scan() {
			words = append(words, lines.Text())
		}
		if len(words) < count {
			return
		}
		if n, _ := connection.Write([]byte(m.answer(words))); n == 0 {
			return
		}
	}
}

func (m *mock) answer(words []string) string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch strings.ToUpper(words[0]) {
	case "PING":
		return "+PONG\r\n"
	case "HSET":
		if m.records[words[1]] == nil {
			m.records[words[1]] = map[string]string{}
		}
		if len(words) == 4 {
			m.updates++
		}
		for pair := range slices.Chunk(words[2:], 2) {
			m.records[words[1]][pair[0]] = pair[1]
		}
		return ":0\r\n"
	case "HMGET":
		m.reads++
		m.readsOf[words[1]]++
		reply := fmt.Sprintf("*%d\r\n", len(words)-2)
		for _, field := range words[2:] {
			value := m.records[words[1]][field]
			reply += fmt.Sprintf("$%d\r\n%s\r\n", len(value), value)
		}
		return m.damage(reply)
	}
	return "-ERR unknown command 'hello'\r\n"
}

func runProgram(t *testing.T, input string, args ...string) (string, error) {
	command := exec.CommandContext(t.Context(), os.Args[0], args...)
	command.Env, command.Stdin = append(command.Environ(), asProgram+"=1"), strings.NewReader(input)
	output, err := command.CombinedOutput()
	return string(output), err
}

func intact(reply string) string { return reply }

func TestEachServerGetsWorkloadAAndEveryRequestIsCounted(t *testing.T) {
	servers := []*mock{newMock(t, intact), newMock(t, intact)}
	output, err := runProgram(t, strings.Repeat("1ns\n", 400), "-check", "-records", "1001", "-clients", "5", servers[0].port, servers[1].port)
	lines := strings.Split(strings.TrimSpace(output), "\n")
	if err != nil || len(lines) != 401 || lines[0] != "loaded" {
		t.Fatalf("got %v and:\n%s", err, output)
	}
	// In so short a run, each client makes its one request.
	if !strings.HasPrefix(lines[400], "ran 10 requests ") || !strings.HasSuffix(lines[400], " p999-ns/op") {
		t.Errorf("the last answer is %q", lines[400])
	}
	for _, m := range servers {
		m.mutex.Lock()
		hottest := 0
		for _, reads := range m.readsOf {
			hottest = max(hottest, reads)
		}
		// go-ycsb seeds itself from the clock. The bound on reads is 9 standard deviations.
		if len(m.records) != 1001 || m.reads+m.updates != 2000 || m.reads < 800 || m.reads > 1200 || hottest < m.reads/80 {
			t.Errorf("got %d records, %d updates and %d reads, %d of them of one record", len(m.records), m.updates, m.reads, hottest)
		}
		m.mutex.Unlock()
	}
}

func TestABadReadFailsTheRun(t *testing.T) {
	for name, test := range map[string]struct {
		damage func(string) string
		want   string
	}{
		"a wrong byte":         {func(reply string) string { return strings.Replace(reply, "field3", "fielb3", 1) }, "unexpected deterministic value"},
		"a missing record":     {func(string) string { return "*10\r\n" + strings.Repeat("$-1\r\n", 10) }, "cannot read user"},
		"a dropped connection": {func(string) string { return "" }, "cannot read user"},
	} {
		t.Run(name, func(t *testing.T) {
			output, err := runProgram(t, "1m\n", "-check", "-records", "10", "-clients", "1", newMock(t, test.damage).port)
			if err == nil || !strings.Contains(output, test.want) || strings.Contains(output, "requests/s") {
				t.Errorf("got %v and %q, want a failure with %q", err, output, test.want)
			}
		})
	}
}

func TestThereIsNoDefaultServer(t *testing.T) {
	if output, err := runProgram(t, ""); err == nil || !strings.Contains(output, "give at least one port") {
		t.Errorf("got %v and %q", err, output)
	}
}

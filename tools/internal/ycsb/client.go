package main

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/magiconair/properties"
	_ "github.com/pingcap/go-ycsb/db/redis"     // registers "redis"
	_ "github.com/pingcap/go-ycsb/pkg/workload" // registers "core"
	"github.com/pingcap/go-ycsb/pkg/ycsb"
)

// patience only turns a request that hangs into a failure.
const patience = "2m"

// A client is one of YCSB's threads. It has one connection, and one request in flight.
type client struct {
	port      string
	workload  ycsb.Workload // shared by a generator's clients
	db        ycsb.DB
	share     int // of the records, to load
	latencies *hdrhistogram.Histogram
}

// workloadA is as in Cooper et al., "Benchmarking Cloud Serving Systems with YCSB".
// A record has the default ten fields of 100 bytes. A read gets all, and an update sets one.
func workloadA(s settings, port string) *properties.Properties {
	return properties.LoadMap(map[string]string{
		"readproportion":      "0.5",
		"updateproportion":    "0.5",
		"requestdistribution": "zipfian",
		"recordcount":         strconv.Itoa(s.records),
		"dataintegrity":       strconv.FormatBool(s.check),

		// go-ycsb's zipfian keys run from 0 to this, inclusive. By default it is the
		// number of records, and so some reads would be of a record that was never loaded.
		"insertcount": strconv.Itoa(s.records - 1),

		"threadcount":          "1", // the size of a binding's pool
		"redis.addr":           net.JoinHostPort("127.0.0.1", port),
		"redis.min_idle_conns": "0",
		"redis.max_retries":    "-1", // a retry would hide a broken connection
		"redis.dial_timeout":   patience,
		"redis.read_timeout":   patience,
	})
}

// newGenerator connects a server's clients. It does so one at a time, as QEMU's
// forwarded ports have a backlog of one.
func newGenerator(s settings, port string) ([]*client, error) {
	p := workloadA(s, port)
	workload, err := ycsb.GetWorkloadCreator("core").Create(p)
	if err != nil {
		return nil, err
	}
	clients := make([]*client, s.clients)
	for i := range clients {
		db, err := ycsb.GetDBCreator("redis").Create(p)
		if err != nil {
			return nil, fmt.Errorf("cannot connect client %d to Redis on port %s: %w", i+1, port, err)
		}
		clients[i] = &client{port, workload, strictDB{db}, (s.records + i) / s.clients, newHistogram()}
	}
	return clients, nil
}

func (c *client) load(ctx context.Context) error {
	ctx = c.workload.InitThread(ctx, 0, 1)
	for range c.share {
		if err := c.workload.DoInsert(ctx, c.db); err != nil {
			return fmt.Errorf("cannot load a record: %w", err)
		}
	}
	return nil
}

// run makes requests until a deadline, and at least one.
func (c *client) run(ctx context.Context, deadline time.Time) error {
	ctx = c.workload.InitThread(ctx, 0, 1)
	c.latencies.Reset()
	for start := time.Now(); ; {
		if err := c.workload.DoTransaction(ctx, c.db); err != nil {
			return err
		}
		end := time.Now()
		if err := c.latencies.RecordValue(end.Sub(start).Microseconds()); err != nil || end.After(deadline) {
			return err
		}
		start = end
	}
}

// A strictDB reports reads that fail. go-ycsb's binding returns an empty record and
// no error for them, which its data check then passes.
type strictDB struct{ ycsb.DB }

// Read implements ycsb.DB.
func (db strictDB) Read(ctx context.Context, table, key string, fields []string) (map[string][]byte, error) {
	record, err := db.DB.Read(ctx, table, key, fields)
	if err == nil && len(record) != len(fields) {
		err = fmt.Errorf("cannot read %s: the record is missing, or the connection has failed", key)
	}
	return record, err
}

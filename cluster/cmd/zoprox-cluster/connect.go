package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"
)

const defaultAddress = "127.0.0.1:4222"

// A setting comes from its flag, or else from the environment, which other users
// of the machine cannot read.
type setting struct{ flag, variable string }

func (s setting) get() string { return cmp.Or(s.flag, os.Getenv(s.variable)) }

// A remote is a server, and how to be let in.
type remote struct {
	queue                                             string
	url, token, user, password, creds, nkey, ca, cert setting
	key                                               setting
}

func (r *remote) flags(f *pflag.FlagSet, withoutURL string) {
	f.StringVar(&r.queue, "queue", "default", "the `NAME` that joins runs to the workers of their program")
	define := func(s *setting, name, variable, usage string) {
		s.variable = variable
		f.StringVar(&s.flag, name, "", usage+" (or $"+variable+")")
	}
	define(&r.url, "server", "NATS_URL", "the server's `URL`; without one, "+withoutURL)
	define(&r.token, "token", "NATS_TOKEN", "the server's `TOKEN`")
	define(&r.user, "user", "NATS_USER", "log in with this `NAME`")
	define(&r.password, "password", "NATS_PASSWORD", "and this `PASSWORD`")
	define(&r.creds, "creds", "NATS_CREDS", "log in with a credentials `file`")
	define(&r.nkey, "nkey", "NATS_NKEY", "log in with an NKey seed `file`")
	define(&r.ca, "tlsca", "NATS_CA", "trust the certificate authority in this `file`")
	define(&r.cert, "tlscert", "NATS_CERT", "the client's certificate `file`")
	define(&r.key, "tlskey", "NATS_KEY", "the client's key `file`")
}

// onlyRemote reports whether a flag is given that an embedded server would ignore.
func (r *remote) onlyRemote() bool {
	return cmp.Or(r.url.flag, r.user.flag, r.password.flag, r.creds.flag, r.nkey.flag, r.ca.flag, r.cert.flag, r.key.flag) != ""
}

// errorsTo keeps the client from writing to standard error itself.
func errorsTo(c console) nats.Option {
	return nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.Print(err) })
}

// connect returns a connection that outlasts any absence of the server. If wait is
// set, the server need not be up yet.
func (r *remote) connect(c console, wait bool) (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("zoprox-cluster"), errorsTo(c), nats.MaxReconnects(-1), nats.Timeout(10 * time.Second),
		nats.PingInterval(20 * time.Second),
		// A restarted server looks for silent workers after half a second at the earliest.
		nats.ReconnectWait(250 * time.Millisecond),
		nats.Token(r.token.get()), nats.UserInfo(r.user.get(), r.password.get()),
	}
	if file := r.creds.get(); file != "" {
		options = append(options, nats.UserCredentials(file))
	}
	if file := r.nkey.get(); file != "" {
		option, err := nats.NkeyOptionFromSeed(file)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if file := r.ca.get(); file != "" {
		options = append(options, nats.RootCAs(file))
	}
	if cert, key := r.cert.get(), r.key.get(); cert != "" || key != "" {
		options = append(options, nats.ClientCert(cert, key))
	}

	// The first try is strict, so that bad credentials or certificates are reported.
	url := cmp.Or(r.url.get(), "nats://"+defaultAddress)
	nc, err := nats.Connect(url, options...)
	dial, _ := errors.AsType[*net.OpError](err)
	if wait && (errors.Is(err, nats.ErrNoServers) || dial != nil && dial.Op == "dial") {
		c.Print(err)
		nc, err = nats.Connect(url, append(options, nats.RetryOnFailedConnect(true))...)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect to the server: %w", err)
	}
	return nc, nil
}

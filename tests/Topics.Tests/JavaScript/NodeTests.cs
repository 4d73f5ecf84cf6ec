using Topics.Tests.Client;
using Topics.Tests.Users;

namespace Topics.Tests.JavaScript;

/// <summary>The client in a back end.</summary>
public sealed class NodeTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public Task A_subscription_gets_what_its_client_publishes_next_and_text_stays_as_it_is() =>
        Node.RunAsync(
            Hub.Url,
            $$"""
            const hub = connect(url);
            const topic = "{{Topic}}/größe+a&b=1";
            const texts = ["", "\uFEFFmarked", "two\nlines", "🙂".repeat(100_000), "topics.open"];
            const seen = [];
            const closed = new Promise(onClosed => hub.subscribe([topic], { onEvent: event => seen.push(event), onClosed }));

            for (const text of texts) await hub.publish(topic, text);
            await hub.pipe(topic, texts);
            const { id } = await hub.publish(topic, { user: 42 }, { event: "a b&c", close: true });

            assert.deepEqual(await closed, { topic, complete: true });
            assert.deepEqual(seen.map(event => event.data), [...texts, ...texts, '{"user":42}']);
            assert.deepEqual({ ...seen.at(-1), time: "" }, { topic, id, event: "a b&c", data: '{"user":42}', time: "" });
            """
        );

    [Fact]
    public Task A_subscription_pauses_for_as_long_as_a_draining_gateway_asks() =>
        Node.RunAsync(
            Hub.Url,
            $$"""
            const retry = 123_456;
            const { fetch: realFetch, setTimeout: realTimeout } = globalThis;
            globalThis.fetch = async () => {
              globalThis.fetch = realFetch;
              const farewell = { event: "topics.reconnect", data: JSON.stringify({ reason: "shutdown", retry }) };
              return new Response(JSON.stringify(farewell) + "\n", { headers: { "Content-Type": "application/x-ndjson" } });
            };
            let pauses = 0;
            globalThis.setTimeout = (action, delay) => {
              pauses += Number(delay === retry);
              return realTimeout(action, delay === retry ? 0 : delay);
            };

            const hub = connect(url);
            const closed = new Promise(onClosed => hub.subscribe("{{Topic}}", { since: "all", onClosed }));
            await realFetch(`${url}/close/{{Topic}}`, { method: "POST" });
            await closed;

            assert.equal(pauses, 1);
            """
        );

    [Fact]
    public async Task A_subscription_resumes_exactly_when_every_connection_is_cut_in_mid_line()
    {
        await Hub.PublishNumbersAsync(Topic + "/a", 100);
        using var proxy = new CuttingProxy(Hub.Port, bytes: 6000);
        await Node.RunAsync(
            proxy.Url,
            $$"""
            const hub = connect(url);
            const read = topics => new Promise(resolve => {
              const seen = [];
              const stop = hub.subscribe(topics, {
                since: "all",
                onEvent({ data }) {
                  seen.push(Number(data));
                  if (data === "99") {
                    stop();
                    resolve(seen);
                  }
                },
              });
            });

            for (const seen of await Promise.all([read("{{Topic}}/a"), read("{{Topic}}/*")])) {
              assert.deepEqual(seen, [...Array(100).keys()]);
            }
            """
        );
        Assert.True(proxy.Connections > 3, "the stream was cut several times");
    }

    [Fact]
    public async Task A_replay_gets_through_while_other_subscriptions_keep_coming_and_going()
    {
        var topics = Enumerable.Range(0, 600).Select(number => new { topic = $"{Topic}/{number}", data = "value" });
        (await Hub.SendAsync("POST", "/publish", topics)).Ok();
        await Node.RunAsync(
            Hub.Url,
            $$"""
            const hub = connect(url);
            const seen = [];
            const stop = hub.subscribe("{{Topic}}/*", { since: "latest", onEvent: event => seen.push(event.topic) });
            while (seen.length < 600) {
              const stopOther = hub.subscribe("{{Topic}}");
              await new Promise(setImmediate);
              stopOther();
            }

            stop();
            assert.deepEqual([seen.length, new Set(seen).size], [600, 600]);
            """
        );
    }

    [Fact]
    public async Task A_missing_grant_gets_one_new_token_while_the_rest_go_on_and_a_new_user_gets_theirs()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting, "Presence:Topics=c");
        string TokenFor(string user, string scope) => TestTokens.Mint(scope, null, ("sub", user));
        await Node.RunAsync(
            hub.Url,
            $$"""
            let token = () => "{{TokenFor("ann", "subscribe:a")}}";
            const hub = connect(url, { token: () => token() });
            const stops = [];
            const follow = (topic, options) => new Promise(resolve => stops.push(hub.subscribe(topic, {
              ...options,
              onStatus: (status, error) => status !== "connecting" && resolve(error?.code ?? status),
            })));
            const heard = {};
            heard.promise = new Promise(resolve => heard.resolve = resolve);
            assert.equal(await follow("a", { onEvent: event => heard.resolve(event.data) }), "open");

            // The function answers only once the first subscription has had an event.
            token = async () => {
              await connect(url, { token: "{{TokenFor("bob", "admin")}}" }).publish("a", "meanwhile");
              throw new Error(await heard.promise);
            };
            assert.equal(await follow("b"), "grant_missing");
            assert.equal(await heard.promise, "meanwhile");

            token = () => "{{TokenFor("ann", "subscribe:a")}}";
            assert.deepEqual(await Promise.all([follow("b"), follow("c")]), ["grant_missing", "grant_missing"]);

            token = () => "{{TokenFor("ann", "subscribe:a subscribe:b subscribe:c")}}";
            assert.equal(await follow("b"), "open");

            stops.forEach(stop => stop());
            token = () => "{{TokenFor("bob", "subscribe:c")}}";
            await new Promise(resolve => follow("c", { onPresence: members => members[0]?.user === "bob" && resolve() }));
            stops.at(-1)();
            """
        );
    }

    [Fact]
    public Task A_page_that_keeps_repeating_a_refused_subscription_does_not_starve_the_rest() =>
        Node.RunAsync(
            Hub.Url,
            $$"""
            const hub = connect(url);
            let stopRefused;
            const insist = () => stopRefused = hub.subscribe("a b", { onStatus: status => status === "failed" && insist() });
            insist();
            await hub.publish("{{Topic}}", "last", { close: true });
            await new Promise(onEnd => hub.subscribe("{{Topic}}", { since: "all", onEnd }));
            stopRefused();
            """
        );

    [Fact]
    public Task A_proxys_404_is_waited_out() =>
        Node.RunAsync(
            Hub.Url,
            $$"""
            const realFetch = fetch;
            let requests = 0;
            globalThis.fetch = async (...request) => requests++ % 2 ? realFetch(...request) : new Response("", { status: 404 });

            const hub = connect(url);
            const stop = await new Promise(resolve => {
              const stop = hub.subscribe("{{Topic}}", { onStatus: status => status === "open" && resolve(stop) });
            });
            await hub.publish("{{Topic}}", "stored");
            stop();

            // An address that has never worked is simply wrong.
            await assert.rejects(connect(url).publish("{{Topic}}", "lost"), { status: 404 });
            """
        );

    [Fact]
    public async Task Publish_and_pipe_store_each_event_once_when_replies_are_lost()
    {
        await Node.RunAsync(
            Hub.Url,
            $$"""
            const realFetch = fetch;
            const bodies = new Set();
            globalThis.fetch = async (address, request) => {
              const response = await realFetch(address, request);
              if (request.body === undefined || bodies.has(request.body)) return response;
              bodies.add(request.body);
              return new Response("<h1>Bad gateway</h1>", { status: 502 });
            };

            const hub = connect(url);
            assert.equal((await hub.publish("{{Topic}}", "0")).duplicate, true);
            const piped = await hub.pipe("{{Topic}}", [...Array(500).keys()].slice(1), { close: true });
            assert.equal(piped.count, 499);
            """
        );
        Assert.Equal(HubClient.Numbers(0, 500), await Hub.StoredAsync(Topic));
        Assert.True(await Hub.EndsCompleteAsync(Topic));
    }

    [Fact]
    public async Task A_pipe_outlives_a_killed_hub()
    {
        using var hub = await HubProcess.ServeAsync();
        using var node = Node.Start(
            hub.Url,
            """
            const { createInterface } = await import("node:readline");
            await connect(url).pipe("log", createInterface({ input: process.stdin }), { close: true });
            """
        );
        await node.Input.WriteAsync("0\n1\n"u8.ToArray());
        await hub.StoresAsync("log", 2);

        hub.Process.Kill();
        await node.Input.WriteAsync("2\n3\n"u8.ToArray());
        node.Input.Close();
        await hub.Restart().ReadyAsync();

        await Node.SucceedsAsync(node);
        Assert.Equal(HubClient.Numbers(0, 4), await hub.StoredAsync("log"));
        Assert.True(await hub.EndsCompleteAsync("log"));
    }

    [Fact]
    public async Task A_pipe_fits_itself_to_the_limits_on_batches_and_users()
    {
        await using var hub = await Hub.StartAsync(
            TestTokens.Setting,
            "Limits:MaxBatchEvents=40",
            "Limits:MaxEventsPerUser=60"
        );
        await Node.RunAsync(
            hub.Url,
            $$"""await connect(url, { token: "{{TestUsers.TokenOf("ann")}}" }).pipe("log", Array(150).keys());"""
        );
        Assert.Equal(HubClient.Numbers(0, 150), await hub.StoredAsync("log", TestUsers.Admin));
    }

    [Fact]
    public async Task A_pipe_whose_source_fails_or_that_is_stopped_cuts_its_topic_off()
    {
        await Node.RunAsync(
            Hub.Url,
            $$"""
            const hub = connect(url);
            async function* failing() {
              yield* ["0", "1"];
              throw new RangeError("The model failed.");
            }
            await assert.rejects(hub.pipe("{{Topic}}/failed", failing(), { close: true }), RangeError);

            const stop = new AbortController();
            let cancelled;
            const stalled = new ReadableStream({ start: source => source.enqueue("0"), cancel: reason => cancelled = reason });
            hub.subscribe("{{Topic}}/stopped", { onEvent: () => stop.abort(new RangeError("Stopped.")) });
            await assert.rejects(hub.pipe("{{Topic}}/stopped", stalled, { close: true, signal: stop.signal }), RangeError);
            assert.equal(cancelled, stop.signal.reason);

            async function* overtaken() {
              await fetch(url + "/close/{{Topic}}/overtaken?after=0s", { method: "PUT" });
            }
            await assert.rejects(hub.pipe("{{Topic}}/overtaken", overtaken(), { close: true }), { code: "topic_closed" });
            """
        );
        Assert.Equal(["0", "1"], await Hub.StoredAsync(Topic + "/failed"));
        Assert.False(await Hub.EndsCompleteAsync(Topic + "/failed"));
        Assert.False(await Hub.EndsCompleteAsync(Topic + "/stopped"));
    }

    [Fact]
    public Task Mistakes_get_an_error_that_names_them() =>
        Node.RunAsync(
            Hub.Url,
            $$"""
            const failure = (hub, topics, options) => new Promise(resolve =>
              hub.subscribe(topics, { ...options, onStatus: (status, error) => status === "failed" && resolve(error) }));
            const hub = connect(url);

            assert.throws(() => connect("localhost:8080"), /not the address of a hub/);
            assert.throws(() => hub.subscribe(undefined), /must be a string/);
            assert.equal((await failure(hub, "a b")).code, "invalid_topic");
            assert.equal((await failure(hub, "a", { since: "soon" })).code, "invalid_parameter");
            assert.equal((await failure(connect(url + "/wrong"), "a")).status, 404);
            assert.doesNotMatch((await failure(connect(url, { token: "Bearer secret" }), "a")).message, /secret/);

            await assert.rejects(hub.publish("a/../topics/b", "x"), { code: "invalid_topic" });
            await assert.rejects(hub.publish("", [{ topic: "a", data: "x" }]), { code: "invalid_topic" });
            await assert.rejects(hub.publish("a", new Uint8Array(1)), /base64/);
            await assert.rejects(hub.pipe("{{Topic}}", ["fits", "x".repeat(2 << 20)]), { code: "too_large", status: 413 });
            await hub.publish("{{Topic}}", "last", { close: true });
            await assert.rejects(hub.pipe("{{Topic}}", ["late"]), { code: "topic_closed", status: 409 });

            const nobody = connect("http://127.0.0.1:{{Machine.FreePort()}}");
            const error = await nobody.publish("a", "x", { retryFor: 0 }).catch(error => error);
            assert.ok(error instanceof TopicsError);
            assert.equal(error.code, "unreachable");
            """
        );
}

using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace Topics.Tests.Observability;

public sealed class ObservabilityTests
{
    [Fact]
    public async Task Metrics_count_what_happened_name_no_topic_and_satisfy_promtool()
    {
        var promtool = Machine.Require("promtool", "prometheus");
        using var hub = await HubProcess.ServeAsync("Stream:WriteTimeout=1s");
        using var stream = await hub.SubscribeAsync("private-name", "banana");
        await stream.ExpectGapAsync("unknown");
        await hub.PublishNumbersAsync("private-name", 3);
        await stream.ExpectAsync("0", "1", "2");
        await hub.SendAsync("GET", "/publish/private-name");
        foreach (
            var (metric, value) in new[]
            {
                ("streams", 1),
                ("published_total", 3),
                ("deliveries_total", 3),
                ("gaps_total", 1),
                ("publish_duration_seconds_count", 1),
            }
        )
        {
            Assert.Equal((metric, value), (metric, await hub.MetricAsync("topics_" + metric)));
        }

        await hub.PublishAsync(
            "private-name?split=lines",
            string.Join('\n', Enumerable.Repeat(new string('x', 1 << 20), 16))
        );
        await Wait.UntilAsync(
            async () => await hub.MetricAsync("topics_dropped_readers_total") == 1,
            "the reader that stopped is dropped"
        );

        var text = (await hub.SendAsync("GET", "/metrics")).Body;
        Assert.Matches("""topics_refusals_total\{.*code="invalid_parameter".*\} 1""", text);
        Assert.Contains("topics_store_duration_seconds_bucket", text);
        Assert.DoesNotContain("private-name", text);
        using var check = new ChildProcess([promtool, "check", "metrics"]);
        await check.Input.WriteAsync(Encoding.UTF8.GetBytes(text));
        check.Input.Close();
        Assert.Equal((0, ""), (await check.ExitAsync(), check.Errors));
        Assert.DoesNotMatch("info:|warn:|fail:", hub.Log);
    }

    [Fact]
    public async Task With_OTEL_variables_one_trace_spans_gateway_grain_and_store()
    {
        ConcurrentQueue<(string Signal, string Body)> exports = new();
        var builder = WebApplication.CreateSlimBuilder([
            "--urls=http://127.0.0.1:0",
            "--hostBuilder:reloadConfigOnChange=false",
        ]);
        builder.Logging.ClearProviders();
        await using var collector = builder.Build();
        collector.MapPost("/v1/{signal}", async (string signal, HttpRequest request) =>
            exports.Enqueue(
                (
                    signal,
                    await new StreamReader(
                        request.Body,
                        Encoding.Latin1,
                        detectEncodingFromByteOrderMarks: false
                    ).ReadToEndAsync()
                )
            )
        );
        await collector.StartAsync();

        using var redis = await RedisServer.StartAsync();
        string[] settings =
        [
            redis.Setting,
            "$OTEL_EXPORTER_OTLP_ENDPOINT=" + collector.Urls.First(),
            "$OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf",
            "$OTEL_BSP_SCHEDULE_DELAY=100",
            "$OTEL_METRIC_EXPORT_INTERVAL=1000",
        ];
        using HubProcess silo = new("Topics.Silo", settings),
            gateway = new("Topics.Gateway", settings);
        var trace = ActivityTraceId.CreateRandom().ToHexString();
        await (await gateway.ReadyAsync()).PublishAsync(
            "t?message=private-data",
            "",
            $"traceparent: 00-{trace}-0123456789abcdef-01"
        );

        // In protobuf a span's trace id comes shortly before its name.
        var id = Regex.Escape(Encoding.Latin1.GetString(Convert.FromHexString(trace)));
        bool Exported(string signal, string pattern) =>
            exports.Any(export => export.Signal == signal && Regex.IsMatch(export.Body, pattern));
        foreach (var span in new[] { "POST /publish", "topic append", "store commit" })
        {
            await Wait.UntilAsync(
                () => Exported("traces", $"(?s){id}.{{0,40}}{span}"),
                $"the span '{span}' is exported"
            );
        }

        await Wait.UntilAsync(() => Exported("metrics", "topics.published"), "metrics are exported");
        Assert.False(Exported("traces", "private-data"));
    }
}

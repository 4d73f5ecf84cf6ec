using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using Topics.Grains.Telemetry;
using Topics.Hosting.Access;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;

namespace Topics.Hosting.Observability;

/// <summary>Health, metrics and traces.</summary>
internal static class ObservabilitySetup
{
    public static void AddObservability(this WebApplicationBuilder builder)
    {
        var configuration = builder.Configuration;
        bool Exports(string signal) =>
            configuration[$"OTEL_{signal}_EXPORTER"] is { Length: > 0 } exporter
                ? exporter == "otlp"
                : !string.IsNullOrEmpty(
                    configuration[$"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT"]
                        ?? configuration["OTEL_EXPORTER_OTLP_ENDPOINT"]
                );

        builder.Services.PostConfigure<LoggerFilterOptions>(QuietLogs.SilenceRequests);
        var telemetry = builder
            .Services.AddOpenTelemetry()
            .ConfigureResource(resource => resource.AddService("topics").AddEnvironmentVariableDetector())
            .WithMetrics(metrics =>
            {
                metrics
                    .AddMeter(GrainTelemetry.Name)
                    .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0);
                if (Exports("METRICS"))
                {
                    metrics.AddMeter("System.Runtime").AddOtlpExporter();
                }
            });
        if (Exports("TRACES"))
        {
            telemetry.WithTracing(traces =>
                traces
                    .AddSource(GrainTelemetry.Source.Name)
                    .AddAspNetCoreInstrumentation(requests =>
                        requests.Filter = context =>
                            context.Request.Path.Value is not ("/healthz" or "/readyz" or "/metrics")
                    )
                    .AddOtlpExporter()
            );
        }
    }

    public static void MapObservability(this WebApplication app)
    {
        var (watch, shutdown) = (
            app.Services.GetRequiredService<ClusterWatch>(),
            app.Services.GetRequiredService<Shutdown>()
        );
        string[] methods = [HttpMethods.Get, HttpMethods.Head];
        app.MapMethods("/healthz", methods, Healthy).Needs(Need.Nothing);
        app.MapMethods("/readyz", methods, context => shutdown.Draining.IsCancellationRequested
                    ? throw Refusal.ShuttingDown()
                : watch.Fault is { } fault ? throw Refusal.Unavailable(fault)
                : Healthy(context))
            .Needs(Need.Nothing);
        app.MapPrometheusScrapingEndpoint("/metrics")
            .WithMetadata(new HttpMethodMetadata([HttpMethods.Get]))
            .Needs(Need.Metrics);
    }

    private static Task Healthy(HttpContext context)
    {
        context.Response.ContentType = "text/plain; charset=utf-8";
        return context.Response.WriteAsync("ok\n");
    }
}

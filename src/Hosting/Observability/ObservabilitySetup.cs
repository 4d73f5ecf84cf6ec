using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using Topics.Grains.Telemetry;
using Topics.Hosting.Access;

namespace Topics.Hosting.Observability;

/// <summary>Health, metrics and traces.</summary>
internal static class ObservabilitySetup
{
    public static void AddObservability(this WebApplicationBuilder builder)
    {
        builder.Services.PostConfigure<LoggerFilterOptions>(QuietLogs.SilenceRequests);
        var telemetry = builder.Services.AddOpenTelemetry();
        telemetry.ConfigureResource(resource => resource.AddService("topics").AddEnvironmentVariableDetector());
        telemetry.WithMetrics(metrics => AddMetrics(metrics, exports: IsExported(builder.Configuration, "METRICS")));
        if (IsExported(builder.Configuration, "TRACES"))
        {
            telemetry.WithTracing(AddTraces);
        }
    }

    public static void MapObservability(this WebApplication app)
    {
        HealthRoutes.Map(app);
        app.MapPrometheusScrapingEndpoint("/metrics")
            .WithMetadata(new HttpMethodMetadata([HttpMethods.Get]))
            .Needs(Need.Metrics);
    }

    // By OpenTelemetry's standard variables.
    private static bool IsExported(ConfigurationManager configuration, string signal)
    {
        var exporter = configuration[$"OTEL_{signal}_EXPORTER"];
        if (!string.IsNullOrEmpty(exporter))
        {
            return exporter == "otlp";
        }

        var endpoint = configuration[$"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT"]
            ?? configuration["OTEL_EXPORTER_OTLP_ENDPOINT"];
        return !string.IsNullOrEmpty(endpoint);
    }

    private static void AddMetrics(MeterProviderBuilder metrics, bool exports)
    {
        metrics.AddMeter(GrainTelemetry.Name);
        metrics.AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0);
        if (exports)
        {
            metrics.AddMeter("System.Runtime").AddOtlpExporter();
        }
    }

    private static void AddTraces(TracerProviderBuilder traces)
    {
        traces.AddSource(GrainTelemetry.Source.Name);
        traces.AddAspNetCoreInstrumentation(requests => requests.Filter = IsWorthTracing);
        traces.AddOtlpExporter();
    }

    private static bool IsWorthTracing(HttpContext context) =>
        context.Request.Path.Value is not ("/healthz" or "/readyz" or "/metrics");
}

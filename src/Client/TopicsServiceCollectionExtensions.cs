using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;
using Topics.Client;
using Topics.Client.Http;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Registers <see cref="TopicsClient"/>.</summary>
public static class TopicsServiceCollectionExtensions
{
    private const string HttpClientName = nameof(TopicsClient);

    /// <summary>
    /// Adds a singleton <see cref="TopicsClient"/>, also as <see cref="ITopicsClient"/>, whose connections come from
    /// <see cref="IHttpClientFactory"/>. The client has its own retries and timeouts, so it leaves out a resilience
    /// handler that all clients get by default.
    /// </summary>
    /// <param name="services">The program's services.</param>
    /// <param name="configure">
    /// Sets the options. They are ordinary <see cref="IOptions{TOptions}"/>, so they can also be bound to
    /// configuration.
    /// </param>
    /// <returns>The builder of the client's <see cref="HttpClient"/>, for adding handlers.</returns>
    public static IHttpClientBuilder AddTopicsClient(
        this IServiceCollection services,
        Action<TopicsClientOptions>? configure = null
    )
    {
        services.AddOptions<TopicsClientOptions>().Configure(options => configure?.Invoke(options));
        services.TryAddSingleton(CreateTopicsClient);
        services.TryAddSingleton<ITopicsClient>(provider => provider.GetRequiredService<TopicsClient>());

        // The factory's loggers are removed because they would leak the token. They redact a header in their text, but
        // hand its value to structured sinks such as the JSON console.
        return services
            .AddHttpClient(HttpClientName)
            .RemoveAllLoggers()
            .ConfigureAdditionalHttpMessageHandlers((handlers, _) => Handlers.RemoveResilience(handlers))
            .ConfigurePrimaryHttpMessageHandler(ConfigureHandler);
    }

    private static TopicsClient CreateTopicsClient(IServiceProvider provider)
    {
        var factory = provider.GetRequiredService<IHttpClientFactory>();
        var options = provider.GetRequiredService<IOptions<TopicsClientOptions>>().Value;
        return new TopicsClient(options, () => CreateHttpClient(factory));
    }

    private static HttpClient CreateHttpClient(IHttpClientFactory factory)
    {
        var http = factory.CreateClient(HttpClientName);

        // This is set after the program's own configuration has run, so that SilenceTimeout is the only time limit.
        http.Timeout = Timeout.InfiniteTimeSpan;
        return http;
    }

    private static void ConfigureHandler(HttpMessageHandler handler, IServiceProvider provider)
    {
        if (handler is SocketsHttpHandler sockets)
        {
            Handlers.Configure(sockets);
        }
    }
}

using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;
using Topics.Client;
using Topics.Client.Http;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Registers <see cref="TopicsClient"/>.</summary>
public static class TopicsServiceCollectionExtensions
{
    private const string Name = nameof(TopicsClient);

    /// <summary>Adds a singleton <see cref="TopicsClient"/> whose connections come from <see cref="IHttpClientFactory"/>.</summary>
    /// <param name="services">The program's services.</param>
    /// <param name="configure">Sets the options. They are ordinary <see cref="IOptions{TOptions}"/>, so they can also be bound to configuration.</param>
    /// <returns>The builder of the client's <see cref="HttpClient"/>, for adding handlers.</returns>
    public static IHttpClientBuilder AddTopicsClient(
        this IServiceCollection services,
        Action<TopicsClientOptions>? configure = null
    )
    {
        services.AddOptions<TopicsClientOptions>().Configure(options => configure?.Invoke(options));
        services.TryAddSingleton(provider =>
        {
            var factory = provider.GetRequiredService<IHttpClientFactory>();
            return new TopicsClient(provider.GetRequiredService<IOptions<TopicsClientOptions>>().Value, () =>
            {
                // Set last, so that no default of the program's can put a time limit on an upload.
                var http = factory.CreateClient(Name);
                http.Timeout = Timeout.InfiniteTimeSpan;
                return http;
            });
        });

        // The factory's loggers redact a header in their text, but hand its value to structured sinks such as the JSON console.
        return services
            .AddHttpClient(Name)
            .RemoveAllLoggers()
            .ConfigurePrimaryHttpMessageHandler(
                (handler, _) =>
                {
                    if (handler is SocketsHttpHandler sockets)
                    {
                        Handlers.Configure(sockets);
                    }
                }
            );
    }
}

using Microsoft.Extensions.DependencyInjection.Extensions;
using Topics.AspNetCore;
using Topics.AspNetCore.Nodes;
using Topics.AspNetCore.Publishing;

namespace Microsoft.Extensions.Hosting;

/// <summary>Adds a Topics hub to an app.</summary>
public static class TopicsHostBuilderExtensions
{
    /// <summary>
    /// Runs a hub in this app's process, with the settings under <c>Topics</c>, and registers
    /// <see cref="ITopicPublisher"/>. The hub uses its embedded store, or joins the cluster at <c>Topics:Redis</c>.
    /// Calling this again adds no second hub.
    /// </summary>
    /// <param name="builder">The app's builder.</param>
    /// <returns>A builder with which to say who may use which topics. Until you do, nobody may.</returns>
    public static TopicsBuilder AddTopics(this IHostApplicationBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);

        var services = builder.Services;
        services.TryAddSingleton<NodeKeeper>();
        services.AddHostedService(provider => provider.GetRequiredService<NodeKeeper>());
        services.TryAddSingleton<ITopicPublisher, TopicPublisher>();
        return new TopicsBuilder(services);
    }
}

using System.Runtime.CompilerServices;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client.Http;

/// <summary>One page of a list. <see cref="Next"/> asks for the following page, and is null on the last.</summary>
internal interface IPage
{
    string? Next { get; }
}

/// <summary>Reads the hub's lists, a page at a time.</summary>
internal static class Pages
{
    /// <summary>The largest limit that the hub's lists take.</summary>
    public const string LargestPage = "1000";

    /// <summary>The path is built on enumeration, so that a bad name fails where the hub's refusals do.</summary>
    public static async IAsyncEnumerable<TItem> ListAsync<TPage, TItem>(
        this Transport transport,
        Func<string> path,
        string? prefix,
        JsonTypeInfo<TPage> pageType,
        Func<TPage, TItem[]> itemsOf,
        [EnumeratorCancellation] CancellationToken cancellation
    )
        where TPage : IPage
    {
        string? after = null;
        do
        {
            var target = path() + Targets.Query(("prefix", prefix), ("after", after), ("limit", LargestPage));
            var page = await transport
                .CallAsync(() => transport.CreateRequest(HttpMethod.Get, target), pageType, cancellation)
                .ConfigureAwait(false);
            foreach (var item in itemsOf(page))
            {
                yield return item;
            }

            after = page.Next;
        } while (after is not null);
    }
}

using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Subscribing;
using Topics.Grains.Events;

namespace Topics.Tests.Subscribing;

/// <summary>A stream edits its id from one event to the next. That must give what encoding it anew would.</summary>
public sealed class RunningIdTests(SharedHub shared)
{
    private const int Seeds = 100;
    private const int Rounds = 12;
    private const int LargestWrite = 4000;

    [Theory]
    [InlineData(nameof(Form.Sse))]
    [InlineData(nameof(Form.SseEnvelope))]
    [InlineData(nameof(Form.Ndjson))]
    public void Each_event_has_the_id_of_all_cursors_wherever_a_write_ends(string formName)
    {
        var form = Enum.Parse<Form>(formName);
        var services = shared.Hub.Services.GetRequiredService<StreamServices>();
        for (var seed = 0; seed < Seeds; seed++)
        {
            var random = new Random(seed);

            // They take turns on this thread, whose buffers they share.
            ScriptedStream[] streams = [new(random, form, services), new(random, form, services)];
            for (var round = 0; round < Rounds; round++)
            {
                Array.ForEach(streams, stream => stream.Publish());
                Array.ForEach(streams, stream => stream.TryWrite(random.Next(1, LargestWrite)));
            }

            foreach (var stream in streams)
            {
                while (stream.TryWrite(random.Next(1, LargestWrite))) { }

                Assert.NotEqual(0, stream.Expected.Length);
                Assert.Equal(stream.Expected.ToString(), stream.Written.ToString());
            }
        }
    }

    private sealed class ScriptedStream
    {
        private readonly List<ICursor> _cursors = [];
        private readonly StreamRenderer _renderer;
        private readonly Random _random;
        private readonly Form _form;

        public ScriptedStream(Random random, Form form, StreamServices services)
        {
            _random = random;
            _form = form;
            var count = random.Next(1, 30);
            _cursors.AddRange(Enumerable.Range(0, count).Select(_ => new ScriptedCursor(random, Expect)));
            var options = new StreamOptions(form, Filter: null, HeartbeatIsEvent: false, AbortsAtFarewell: false);
            _renderer = new StreamRenderer(_cursors, watchers: [], options, services);
        }

        public StringBuilder Expected { get; } = new();

        public StringBuilder Written { get; } = new();

        public void Publish()
        {
            var cursor = (ScriptedCursor)_cursors[_random.Next(_cursors.Count)];
            cursor.Waiting += _random.Next(1, 8);
        }

        public bool TryWrite(int size)
        {
            var buffer = new byte[size];
            var length = _renderer.Render(buffer, farewell: null, heartbeat: false);
            Written.Append(Encoding.ASCII.GetString(buffer, 0, length));
            return length > 0;
        }

        private void Expect(Frame frame)
        {
            var id = Cursors.IdOf([.. _cursors]);
            var block = Blocks.Event(_form, frame.Topic, id, name: null, retry: null, frame.Event.Data, time: 0);
            Expected.Append(Encoding.ASCII.GetString(block.Bytes));
        }
    }

    /// <summary>A topic or a pattern whose bookmarks move in every way that changes the layout of an id.</summary>
    private sealed class ScriptedCursor(Random random, Action<Frame> passed) : ICursor
    {
        private static readonly Frame Event = new(
            Source.OfTopic("t"),
            new TopicEvent(new Position(1, 1), PreviousStamp: 0, "data"u8.ToArray()),
            new MemoryBudget(limit: 1 << 20)
        );

        private readonly Bookmark[] _shards =
        [
            .. Enumerable
                .Range(0, random.Next(1, 4))
                .Select(_ => new Bookmark(random.NextInt64(EventIds.ToldMark), Position.Unknown)),
        ];

        public int Waiting { get; set; }

        public string Name => "t";

        public bool Finished => false;

        public bool LacksStart => false;

        public bool IsBehind => false;

        public long? Owed => 0;

        public bool MayHaveGap => false;

        public bool IsSettled => Waiting == 0 && OneIn(2);

        public bool NeedsOwnId => true;

        public Frame? Peek()
        {
            // As a pattern does when it passes a gap that it has told already.
            if (OneIn(10))
            {
                Move();
            }

            return Waiting > 0 ? Event : null;
        }

        public void Pass(Frame frame)
        {
            Waiting--;
            Move();
            passed(frame);
        }

        public GapReason? PassGap() => null;

        public void AddBookmarks(List<Bookmark> bookmarks) => bookmarks.AddRange(_shards);

        public Task FetchAsync(CatchUp catchUp, int? wanted, CancellationToken cancellation) => Task.CompletedTask;

        public Task SubscribeAsync(FeedRegistry feeds) => Task.CompletedTask;

        public void DropFramesIfShort() { }

        public void Leave() { }

        private bool OneIn(int times) => random.Next(times) == 0;

        private void Move()
        {
            var shard = random.Next(_shards.Length);
            var sequence = _shards[shard].Position.Sequence + 1;
            if (OneIn(5))
            {
                // Just below a number whose varint has another byte.
                sequence = (1L << (7 * random.Next(1, 7))) - 1;
            }

            _shards[shard] = _shards[shard] with { Position = new Position(sequence, random.NextInt64()) };
            if (OneIn(10))
            {
                _shards[shard] = _shards[shard] with { ToldEpoch = random.Next(3) };
            }

            var walk = OneIn(30) ? new Walk(new Start(StartKind.All), "t/walked", sequence) : null;
            _shards[0] = _shards[0] with { Walk = walk };
        }
    }
}
